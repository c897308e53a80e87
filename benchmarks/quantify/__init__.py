"""The quantifiers against their targets: python -m benchmarks.quantify [DATA_FOLDER]"""
