PRAGMA application_id = 1297307982; PRAGMA user_version = 4;
BEGIN TRANSACTION;
CREATE TABLE action_batches(
  simulator INTEGER, first_position INTEGER, count INTEGER, actions TEXT,
  PRIMARY KEY(simulator, first_position));
INSERT INTO "action_batches" VALUES(0,0,1,'[[0,0,0,0,3921098497,0,0,[]]]');
INSERT INTO "action_batches" VALUES(1,0,1,'[[0,0,0,0,3921098497,0,0,[]]]');
INSERT INTO "action_batches" VALUES(0,1,2,'[[0,0,1,7,3956712648,1132129,0,[]],[1000000000,0,22,6,3936454732,88784200,0,[]]]');
INSERT INTO "action_batches" VALUES(1,1,2,'[[0,0,8,7,4017573042,738335,0,[]],[1000000000,0,15,7,4018010301,301076,0,[[1,1,1000000000,0],[2,2,1000000000,0,"#6103000000540a02010000000100000000000000540a020100000001000000000000006900ca9a3b00000000"],[3,3,1000000000,0,5]]]]');
CREATE TABLE changes(
  id INTEGER PRIMARY KEY, time_ns INTEGER, simulator INTEGER, input TEXT, kind TEXT, value TEXT);
CREATE TABLE checkpoint_parts(
  number INTEGER, simulator INTEGER, position INTEGER, committed INTEGER, announced INTEGER,
  state BLOB, PRIMARY KEY(number, simulator));
INSERT INTO "checkpoint_parts" VALUES(1,0,0,3,3,NULL);
INSERT INTO "checkpoint_parts" VALUES(1,1,0,3,3,NULL);
CREATE TABLE checkpoint_transit(
  number INTEGER, dependency INTEGER, last_read INTEGER, last_written INTEGER);
INSERT INTO "checkpoint_transit" VALUES(1,2,2,22);
INSERT INTO "checkpoint_transit" VALUES(1,3,3,23);
INSERT INTO "checkpoint_transit" VALUES(1,4,4,24);
INSERT INTO "checkpoint_transit" VALUES(1,5,5,25);
INSERT INTO "checkpoint_transit" VALUES(1,6,6,26);
INSERT INTO "checkpoint_transit" VALUES(1,7,7,27);
CREATE TABLE checkpoints(number INTEGER PRIMARY KEY, wall_ns INTEGER);
INSERT INTO "checkpoints" VALUES(1,4025263158);
CREATE TABLE decisions(
  simulator INTEGER, wall_ns INTEGER, time_ns INTEGER, microstep INTEGER, choice TEXT,
  abort_chance REAL, delay_ns REAL, abort_ns REAL, restore_ns REAL, redo_ns REAL,
  contention_ns REAL, checkpoint_ns REAL);
CREATE TABLE dependencies(
  id INTEGER PRIMARY KEY, place INTEGER, entry INTEGER, item INTEGER, consumer INTEGER, input TEXT);
INSERT INTO "dependencies" VALUES(1,1,1,1,1,'large');
INSERT INTO "dependencies" VALUES(2,2,2,2,1,'small');
INSERT INTO "dependencies" VALUES(3,0,0,3,1,'n0');
INSERT INTO "dependencies" VALUES(4,0,0,4,1,'n1');
INSERT INTO "dependencies" VALUES(5,0,0,5,1,'n2');
INSERT INTO "dependencies" VALUES(6,0,0,6,1,'n3');
INSERT INTO "dependencies" VALUES(7,0,0,7,1,'n4');
CREATE TABLE earlier_states(
  number INTEGER, simulator INTEGER, position INTEGER, state BLOB, PRIMARY KEY(simulator, position));
CREATE TABLE files(path TEXT PRIMARY KEY, hash TEXT);
INSERT INTO "files" VALUES('grids.py','2237930625023630375');
CREATE TABLE incidents(
  simulator INTEGER, wall_ns INTEGER, kind TEXT, time_ns INTEGER, microstep INTEGER,
  actions_undone INTEGER, cause TEXT, began_ns INTEGER, lost_ns INTEGER);
CREATE TABLE items(id INTEGER PRIMARY KEY, simulator INTEGER, name TEXT, unit TEXT);
INSERT INTO "items" VALUES(1,0,'a.large','');
INSERT INTO "items" VALUES(2,0,'a.small','');
INSERT INTO "items" VALUES(3,0,'a.n0','');
INSERT INTO "items" VALUES(4,0,'a.n1','');
INSERT INTO "items" VALUES(5,0,'a.n2','');
INSERT INTO "items" VALUES(6,0,'a.n3','');
INSERT INTO "items" VALUES(7,0,'a.n4','');
INSERT INTO "items" VALUES(8,1,'b.large','');
INSERT INTO "items" VALUES(9,1,'b.small','');
INSERT INTO "items" VALUES(10,1,'b.n0','');
INSERT INTO "items" VALUES(11,1,'b.n1','');
INSERT INTO "items" VALUES(12,1,'b.n2','');
INSERT INTO "items" VALUES(13,1,'b.n3','');
INSERT INTO "items" VALUES(14,1,'b.n4','');
CREATE TABLE run(key TEXT PRIMARY KEY, value);
INSERT INTO "run" VALUES('version','0.2.0');
INSERT INTO "run" VALUES('resolved_spec','{"until": "2s", "policy": "conservative",
 "simulators": {"a": {"command": ["python3",
 "grids.py"], "step": "1s"},
 "b": {"command": ["python3",
 "grids.py"], "step": "1s"}}, "dependencies": [{"from": "a.n*", "to": "b.n*"},
 {"from": "a.large", "to": "b.large"},
 {"from": "a.small", "to": "b.small", "extrapolate": "linear"}], "unrecorded": ["b.large"]}');
INSERT INTO "run" VALUES('exact',0);
INSERT INTO "run" VALUES('policy','conservative');
INSERT INTO "run" VALUES('until_ns',2000000000);
INSERT INTO "run" VALUES('message_places','[]');
INSERT INTO "run" VALUES('spec','until: 2s
policy: conservative
simulators:
  a: {command: [python3, grids.py], step: 1s}
  b: {command: [python3, grids.py], step: 1s}
dependencies:
  - {from: "a.n*", to: "b.n*"}
  - {from: a.large, to: b.large}
  - {from: a.small, to: b.small, extrapolate: linear}
unrecorded: [b.large]
');
INSERT INTO "run" VALUES('spec_path','spec.yaml');
INSERT INTO "run" VALUES('started','2026-12-20 05:58:41');
INSERT INTO "run" VALUES('array_bytes',69632);
INSERT INTO "run" VALUES('status','finished');
INSERT INTO "run" VALUES('message','');
INSERT INTO "run" VALUES('wall_ns',4025303778);
INSERT INTO "run" VALUES('messages',46);
INSERT INTO "run" VALUES('reached_ns',2000000000);
INSERT INTO "run" VALUES('start_up_ns',3921098497);
INSERT INTO "run" VALUES('cores',2.0);
INSERT INTO "run" VALUES('load.a',1.0);
INSERT INTO "run" VALUES('load.b',1.0);
INSERT INTO "run" VALUES('digest','5cf7e6023d4a6e096dc5253c60517640');
CREATE TABLE simulators(
  id INTEGER PRIMARY KEY, name TEXT, step_ns INTEGER, rollback TEXT, description TEXT,
  actions INTEGER, rollbacks INTEGER, restarts INTEGER, undone INTEGER, replayed INTEGER,
  checkpoints INTEGER, busy_ns INTEGER, useful_ns INTEGER, blocked_ns INTEGER);
INSERT INTO "simulators" VALUES(0,'a',1000000000,'fork','{"can_save":false,"can_stop":false,"classes":null,"ends_steps_early":false,"inputs":{},"inputs_closed":false,"no_fork":"","outputs":{},"outputs_closed":false,"params":{},"waits":""}',2,0,0,0,0,0,89916329,89916329,0);
INSERT INTO "simulators" VALUES(1,'b',1000000000,'fork','{"can_save":false,"can_stop":false,"classes":null,"ends_steps_early":false,"inputs":{},"inputs_closed":false,"no_fork":"","outputs":{},"outputs_closed":false,"params":{},"waits":""}',2,0,0,0,0,0,1039411,1039411,0);
CREATE TABLE updates(id INTEGER PRIMARY KEY, item INTEGER, time_ns INTEGER, microstep INTEGER, value);
INSERT INTO "updates" VALUES(1,1,1000000000,0,X'4D53594E6600FFFFF5000000000000000B0001000000000054555EFEDD75F37CEB919DA6FF4C7AB3');
INSERT INTO "updates" VALUES(2,2,1000000000,0,X'4D53594E7600FFFF540A02010000000100000000000000');
INSERT INTO "updates" VALUES(3,3,1000000000,0,0.0);
INSERT INTO "updates" VALUES(4,4,1000000000,0,1.0);
INSERT INTO "updates" VALUES(5,5,1000000000,0,2.0);
INSERT INTO "updates" VALUES(6,6,1000000000,0,3.0);
INSERT INTO "updates" VALUES(7,7,1000000000,0,4.0);
INSERT INTO "updates" VALUES(8,8,1000000000,0,X'4D53594E7500FFFF54555EFEDD75F37CEB919DA6FF4C7AB3');
INSERT INTO "updates" VALUES(9,9,1000000000,0,X'4D53594E7600FFFF540A02010000000100000000000000');
INSERT INTO "updates" VALUES(10,10,1000000000,0,0.0);
INSERT INTO "updates" VALUES(11,11,1000000000,0,1.0);
INSERT INTO "updates" VALUES(12,12,1000000000,0,2.0);
INSERT INTO "updates" VALUES(13,13,1000000000,0,3.0);
INSERT INTO "updates" VALUES(14,14,1000000000,0,4.0);
INSERT INTO "updates" VALUES(15,8,2000000000,0,X'4D53594E7500FFFF1C1CD90F8931F079F0271284F2C6CFDC');
INSERT INTO "updates" VALUES(16,9,2000000000,0,X'4D53594E7600FFFF540A0201000000010000000000803F');
INSERT INTO "updates" VALUES(17,10,2000000000,0,1.0);
INSERT INTO "updates" VALUES(18,11,2000000000,0,2.0);
INSERT INTO "updates" VALUES(19,12,2000000000,0,3.0);
INSERT INTO "updates" VALUES(20,13,2000000000,0,4.0);
INSERT INTO "updates" VALUES(21,14,2000000000,0,5.0);
INSERT INTO "updates" VALUES(22,2,2000000000,0,X'4D53594E7600FFFF540A0201000000010000000000803F');
INSERT INTO "updates" VALUES(23,3,2000000000,0,1.0);
INSERT INTO "updates" VALUES(24,4,2000000000,0,2.0);
INSERT INTO "updates" VALUES(25,5,2000000000,0,3.0);
INSERT INTO "updates" VALUES(26,6,2000000000,0,4.0);
INSERT INTO "updates" VALUES(27,7,2000000000,0,5.0);
CREATE VIEW history AS
  SELECT time_ns, microstep, items.name AS item, value
  FROM updates JOIN items ON items.id = updates.item;
CREATE VIEW actions AS
  SELECT simulator, first_position + a.key AS position,
    json_extract(a.value, '$[0]') AS time_ns, json_extract(a.value, '$[1]') AS microstep,
    json_extract(a.value, '$[2]') AS first_update, json_extract(a.value, '$[3]') AS updates,
    json_extract(a.value, '$[4]') AS began_ns, json_extract(a.value, '$[5]') AS took_ns,
    json_extract(a.value, '$[6]') AS speculative, json_extract(a.value, '$[7]') AS reads
  FROM action_batches, json_each(action_batches.actions) AS a;
CREATE VIEW in_transit AS
  SELECT number, dependency, updates.id AS update_id, time_ns, microstep, value
  FROM checkpoint_transit JOIN dependencies ON dependencies.id = dependency
  JOIN updates ON updates.id > last_read AND updates.id <= last_written
    AND updates.item = dependencies.item;
CREATE VIEW reads AS
  WITH RECURSIVE runs(simulator, position, dependency, update_id, time_ns, microstep, count) AS (
    SELECT simulator, position, json_extract(r.value, '$[0]'), json_extract(r.value, '$[1]'),
      json_extract(r.value, '$[2]'), json_extract(r.value, '$[3]'),
      iif(json_type(r.value, '$[4]') = 'integer', json_extract(r.value, '$[4]'), 1)
    FROM actions, json_each(actions.reads) AS r
    UNION ALL
    SELECT simulator, position, dependency + 1, update_id + 1, time_ns, microstep, count - 1
    FROM runs WHERE count > 1)
  SELECT simulator, position, dependency, update_id, time_ns, microstep FROM runs;
COMMIT;
