-- All tables but `checksums` and `sweeps`, which format 3 added. `time` is UTC. `elapsed_s` is the run's own monotonic clock, which stands
-- still while no process holds the run.
CREATE TABLE IF NOT EXISTS state (json TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS documents (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, text TEXT NOT NULL, folder TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS files (
    document INTEGER NOT NULL, name TEXT NOT NULL, content BLOB NOT NULL
);
CREATE TABLE IF NOT EXISTS events (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, elapsed_s REAL NOT NULL,
    level TEXT NOT NULL, message TEXT NOT NULL
);
-- A row with no angle is a peak gain alone.
CREATE TABLE known (
    frequency_hz REAL NOT NULL, angle_deg REAL, gain_db REAL NOT NULL, absolute INTEGER NOT NULL,
    roll_deg REAL NOT NULL, polarisation_deg REAL NOT NULL
);
CREATE INDEX known_by_frequency ON known (frequency_hz);
CREATE TABLE instruments (
    role TEXT NOT NULL, model TEXT NOT NULL, serial TEXT NOT NULL, firmware TEXT NOT NULL,
    settings_json TEXT NOT NULL
);
-- Ascending from point 0, as the analyzer reported them.
CREATE TABLE frequencies (point INTEGER PRIMARY KEY, frequency_hz REAL NOT NULL);
CREATE TABLE lines (
    id INTEGER PRIMARY KEY, antenna TEXT NOT NULL, position_mm REAL NOT NULL,
    roll_deg REAL, polarisation_deg REAL
);
CREATE INDEX lines_by_pose ON lines (antenna, position_mm, roll_deg, polarisation_deg);
-- `readings` has one channel after another, as `channels` in `state` names them, or else one. A
-- channel has 8 bytes for each point from `first_point` on, little-endian: the power in dBm as a
-- 64-bit float, or with phase, the power and the phase in degrees as two 32-bit floats. A reading that
-- was lost is not a number.
CREATE TABLE stops (
    id INTEGER PRIMARY KEY AUTOINCREMENT, line INTEGER NOT NULL, angle_deg REAL NOT NULL,
    first_point INTEGER NOT NULL, has_phase INTEGER NOT NULL,
    time TEXT NOT NULL, elapsed_s REAL NOT NULL,
    actual_angle_deg REAL NOT NULL, actual_position_mm REAL NOT NULL,
    actual_roll_deg REAL, actual_polarisation_deg REAL, readings BLOB NOT NULL,
    UNIQUE (line, first_point, angle_deg)
);
-- A reading of the check point vouches for the stops up to `last_stop`. Its frequency is the
-- planned one. A `silent` one found no signal there.
CREATE TABLE checks (
    id INTEGER PRIMARY KEY, antenna TEXT NOT NULL, position_mm REAL NOT NULL,
    roll_deg REAL, polarisation_deg REAL, angle_deg REAL NOT NULL,
    frequency_hz REAL NOT NULL, carrier_hz REAL NOT NULL, noise_floor_dbm REAL,
    silent INTEGER NOT NULL, power_dbm REAL NOT NULL, phase_deg REAL, scatter_db REAL NOT NULL,
    accepted INTEGER NOT NULL, last_stop INTEGER NOT NULL,
    time TEXT NOT NULL, elapsed_s REAL NOT NULL
);
