-- Format version 1. `time` is UTC. `elapsed_s` is the run's own monotonic clock, which stands
-- still while no process holds the run.
CREATE TABLE state (json TEXT NOT NULL);
CREATE TABLE documents (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, text TEXT NOT NULL, folder TEXT NOT NULL
);
CREATE TABLE files (document INTEGER NOT NULL, name TEXT NOT NULL, content BLOB NOT NULL);
CREATE TABLE known (
    frequency_hz REAL NOT NULL, angle_deg REAL NOT NULL, gain_db REAL NOT NULL,
    absolute INTEGER NOT NULL
);
CREATE TABLE instruments (
    role TEXT PRIMARY KEY, model TEXT NOT NULL, serial TEXT NOT NULL, firmware TEXT NOT NULL,
    settings_json TEXT NOT NULL
);
CREATE TABLE samples (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    frequency_hz REAL NOT NULL, antenna TEXT NOT NULL,
    position_mm REAL NOT NULL, angle_deg REAL NOT NULL,
    power_dbm REAL NOT NULL, actual_position_mm REAL NOT NULL, actual_angle_deg REAL NOT NULL,
    time TEXT NOT NULL, elapsed_s REAL NOT NULL,
    UNIQUE (antenna, frequency_hz, position_mm, angle_deg)
);
-- A reading of the check point vouches for the samples up to `last_sample`.
CREATE TABLE checks (
    id INTEGER PRIMARY KEY,
    frequency_hz REAL NOT NULL, antenna TEXT NOT NULL,
    position_mm REAL NOT NULL, angle_deg REAL NOT NULL,
    carrier_hz REAL NOT NULL, noise_floor_dbm REAL,
    power_dbm REAL NOT NULL, scatter_db REAL NOT NULL, accepted INTEGER NOT NULL,
    last_sample INTEGER NOT NULL, time TEXT NOT NULL, elapsed_s REAL NOT NULL
);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, elapsed_s REAL NOT NULL,
    level TEXT NOT NULL, message TEXT NOT NULL
);
