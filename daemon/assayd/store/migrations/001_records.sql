-- Every record, in the order written. Its hash covers the record and the hash before.
CREATE TABLE chain (
    seq INTEGER PRIMARY KEY,
    record_table TEXT NOT NULL,
    record_id TEXT NOT NULL,
    hash TEXT NOT NULL
);

-- Bytes named by their SHA-256. A column whose name ends in _blob holds such a name.
-- Large ones are files in the site's blobs folder instead.
CREATE TABLE blobs (
    hash TEXT PRIMARY KEY,
    data BLOB NOT NULL
);

CREATE TABLE scans (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    taken_at TEXT NOT NULL,
    instrument TEXT,
    source TEXT,
    operator TEXT,
    lot TEXT,
    container TEXT,
    note TEXT,
    settings TEXT NOT NULL,     -- JSON
    flaws TEXT NOT NULL,        -- JSON
    measurement TEXT NOT NULL,  -- JSON: technique, units, labels, and the arrays' types and shapes
    axis_blob TEXT NOT NULL,
    values_blob TEXT,           -- for an image
    original_blob TEXT,
    spectrum BLOB               -- for anything smaller
);

CREATE TABLE methods (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,    -- name@version
    name TEXT NOT NULL,
    version INTEGER NOT NULL,
    kind TEXT NOT NULL,
    technique TEXT NOT NULL,
    packaging TEXT,
    author TEXT NOT NULL,
    created_at TEXT NOT NULL,
    summary TEXT NOT NULL,      -- JSON
    content_hash TEXT NOT NULL,
    format INTEGER NOT NULL,
    model_blob TEXT NOT NULL,
    training_blob TEXT NOT NULL,
    UNIQUE (name, version)
);

CREATE TABLE results (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    scan_id TEXT NOT NULL REFERENCES scans (id),
    created_at TEXT NOT NULL,
    method TEXT NOT NULL,
    version INTEGER,            -- null if there was no such method
    verdict TEXT NOT NULL CHECK (verdict IN ('pass', 'fail', 'invalid')),
    reason TEXT NOT NULL,
    figures TEXT NOT NULL,      -- JSON
    instrument TEXT,
    source TEXT,
    operator TEXT,
    lot TEXT,
    container TEXT,
    note TEXT,
    conditions TEXT NOT NULL,   -- JSON: all else that the verdict depended on
    arrays_blob TEXT
);
CREATE INDEX results_by_scan ON results (scan_id);
CREATE INDEX results_by_method ON results (method);
CREATE INDEX results_by_lot ON results (lot) WHERE lot IS NOT NULL;

CREATE TABLE audit (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    created_at TEXT NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    subject TEXT NOT NULL,
    reason TEXT,
    details TEXT NOT NULL       -- JSON
);
