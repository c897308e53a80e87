-- Each change to an account adds a row. The newest row of a name is the account as it stands.
CREATE TABLE accounts (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    created_at TEXT NOT NULL,
    name TEXT NOT NULL,
    full_name TEXT NOT NULL,
    role TEXT NOT NULL,
    active INTEGER NOT NULL
);

-- Not chained, so that an old password's hash does not stay for ever. The trail has each change.
CREATE TABLE passwords (
    name TEXT PRIMARY KEY,
    hash TEXT NOT NULL,         -- argon2id
    must_change INTEGER NOT NULL,
    failures INTEGER NOT NULL DEFAULT 0,
    locked_until TEXT
);

CREATE TABLE tokens (
    id TEXT PRIMARY KEY,
    created_at TEXT NOT NULL,
    name TEXT NOT NULL,
    owner TEXT NOT NULL,
    permissions TEXT NOT NULL,  -- JSON
    digest TEXT NOT NULL UNIQUE,  -- SHA-256 of the secret
    expires_at TEXT NOT NULL,
    revoked_at TEXT
);

-- Its attempts are the results with the same lot and method.
CREATE TABLE deliveries (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    created_at TEXT NOT NULL,
    lot TEXT NOT NULL,
    method TEXT NOT NULL,
    containers INTEGER NOT NULL,
    retests INTEGER NOT NULL,   -- allowed for each container
    expiry TEXT,
    supplier TEXT,
    opened_by TEXT NOT NULL,
    after_seq INTEGER NOT NULL  -- results up to here belong to an earlier delivery of the lot
);
CREATE INDEX deliveries_by_lot ON deliveries (lot, method);

-- The newest of a delivery's rows here corrects its number of containers.
CREATE TABLE recounts (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    delivery_id TEXT NOT NULL REFERENCES deliveries (id),
    containers INTEGER NOT NULL
);
CREATE INDEX recounts_by_delivery ON recounts (delivery_id);

CREATE TABLE signatures (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    created_at TEXT NOT NULL,
    signer TEXT NOT NULL,
    full_name TEXT NOT NULL,
    authenticated INTEGER NOT NULL,  -- 0 on a site that has no log-in
    meaning TEXT NOT NULL,      -- approved, retired, released or rejected
    reason TEXT NOT NULL,
    record_table TEXT NOT NULL, -- methods or deliveries
    record_id TEXT NOT NULL,
    record_hash TEXT NOT NULL   -- of what the signer saw
);
CREATE INDEX signatures_by_record ON signatures (record_table, record_id);

-- How far along the chain the webhook's receiver has been told.
CREATE TABLE outbox (
    name TEXT PRIMARY KEY,
    delivered_seq INTEGER NOT NULL,
    problem TEXT
);

CREATE INDEX audit_by_subject ON audit (subject);
-- A pass, which most results are, costs this index nothing.
CREATE INDEX results_not_passed ON results (verdict) WHERE verdict != 'pass';
