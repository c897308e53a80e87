-- A stored method was found to pass scans of a material that the site came to know later.
CREATE TABLE flags (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    created_at TEXT NOT NULL,
    method_id TEXT NOT NULL REFERENCES methods (id),
    material TEXT NOT NULL,
    passed INTEGER NOT NULL,
    total INTEGER NOT NULL
);

-- What is added to an instrument's axis before its scans are judged. The newest holds.
CREATE TABLE corrections (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    created_at TEXT NOT NULL,
    instrument TEXT NOT NULL,
    author TEXT NOT NULL,
    standard TEXT,
    scan_id TEXT REFERENCES scans (id),
    correction TEXT             -- JSON; null takes the correction away
);
