PRAGMA application_id = 1297307982; PRAGMA user_version = 4;
BEGIN TRANSACTION;
CREATE TABLE action_batches(
  simulator INTEGER, first_position INTEGER, count INTEGER, actions TEXT,
  PRIMARY KEY(simulator, first_position));
INSERT INTO "action_batches" VALUES(0,0,1,'[[0,0,0,0,534004235,0,0,[]]]');
INSERT INTO "action_batches" VALUES(1,0,1,'[[0,0,0,0,534004235,0,0,[]]]');
INSERT INTO "action_batches" VALUES(0,1,3,'[[0,0,4,3,535003136,20890454,0,[]],[1000000000,0,10,2,555899839,22052657,0,[]],[2000000000,0,12,2,577980798,21999529,0,[[3,2,2000000000,0]]]]');
INSERT INTO "action_batches" VALUES(1,1,2,'[[0,0,1,3,534866674,20925636,0,[]],[2000000000,0,7,3,556003373,21960791,0,[[1,4,1000000000,0]]]]');
INSERT INTO "action_batches" VALUES(1,3,1,'[[4000000000,0,14,3,602635175,20244335,0,[[1,12,3000000000,0]]]]');
INSERT INTO "action_batches" VALUES(0,4,3,'[[3000000000,0,17,2,600033215,24897296,0,[[2,1,3000000000,0]]],[4000000000,0,19,2,669584871,23882661,0,[[3,8,4000000000,0]]],[5000000000,0,21,2,693477817,20192308,0,[[2,7,5000000000,0]]]]');
CREATE TABLE changes(
  id INTEGER PRIMARY KEY, time_ns INTEGER, simulator INTEGER, input TEXT, kind TEXT, value TEXT);
CREATE TABLE checkpoint_parts(
  number INTEGER, simulator INTEGER, position INTEGER, committed INTEGER, announced INTEGER,
  state BLOB, PRIMARY KEY(number, simulator));
INSERT INTO "checkpoint_parts" VALUES(7,0,4,7,7,X'030482A8D6B9070082BCC1960B0002000969050000000000000002046D61696C0000016E01780000016E0301780109690500000000000000056D6978656401256F020000000400000068616C6664000000000000044004000000746578747302000000C3A9046D61696C010661010000006E0000056F00000000000000000000');
INSERT INTO "checkpoint_parts" VALUES(7,1,0,4,4,NULL);
CREATE TABLE checkpoint_transit(
  number INTEGER, dependency INTEGER, last_read INTEGER, last_written INTEGER);
INSERT INTO "checkpoint_transit" VALUES(7,1,12,21);
INSERT INTO "checkpoint_transit" VALUES(7,2,7,14);
INSERT INTO "checkpoint_transit" VALUES(7,3,8,15);
CREATE TABLE checkpoints(number INTEGER PRIMARY KEY, wall_ns INTEGER);
INSERT INTO "checkpoints" VALUES(1,554688894);
INSERT INTO "checkpoints" VALUES(2,601848829);
INSERT INTO "checkpoints" VALUES(3,622238489);
INSERT INTO "checkpoints" VALUES(4,643568435);
INSERT INTO "checkpoints" VALUES(5,669566113);
INSERT INTO "checkpoints" VALUES(6,692855024);
INSERT INTO "checkpoints" VALUES(7,713729103);
CREATE TABLE decisions(
  simulator INTEGER, wall_ns INTEGER, time_ns INTEGER, microstep INTEGER, choice TEXT,
  abort_chance REAL, delay_ns REAL, abort_ns REAL, restore_ns REAL, redo_ns REAL,
  contention_ns REAL, checkpoint_ns REAL);
CREATE TABLE dependencies(
  id INTEGER PRIMARY KEY, place INTEGER, entry INTEGER, item INTEGER, consumer INTEGER, input TEXT);
INSERT INTO "dependencies" VALUES(1,0,0,1,1,'x');
INSERT INTO "dependencies" VALUES(2,1,1,2,0,'x');
INSERT INTO "dependencies" VALUES(3,2,2,3,0,'mail');
CREATE TABLE earlier_states(
  number INTEGER, simulator INTEGER, position INTEGER, state BLOB, PRIMARY KEY(simulator, position));
CREATE TABLE files(path TEXT PRIMARY KEY, hash TEXT);
INSERT INTO "files" VALUES('adder.py','16404724649252949485');
CREATE TABLE incidents(
  simulator INTEGER, wall_ns INTEGER, kind TEXT, time_ns INTEGER, microstep INTEGER,
  actions_undone INTEGER, cause TEXT, began_ns INTEGER, lost_ns INTEGER);
CREATE TABLE items(id INTEGER PRIMARY KEY, simulator INTEGER, name TEXT, unit TEXT);
INSERT INTO "items" VALUES(1,0,'a.x','');
INSERT INTO "items" VALUES(2,1,'b.x','');
INSERT INTO "items" VALUES(3,1,'b.mail','');
INSERT INTO "items" VALUES(4,1,'b.mixed','');
INSERT INTO "items" VALUES(5,0,'a.mixed','');
INSERT INTO "items" VALUES(6,0,'a.mail','');
CREATE TABLE run(key TEXT PRIMARY KEY, value);
INSERT INTO "run" VALUES('version','0.2.0');
INSERT INTO "run" VALUES('resolved_spec','{"until": "6s", "policy": "conservative", "checkpoint_every": "20ms",
 "simulators": {"a": {"command": ["python3",
 "adder.py"], "step": "1s"},
 "b": {"command": ["python3",
 "adder.py"], "step": "2s", "rollback": "replay"}}, "dependencies": [{"from": "a.x", "to": "b.x",
 "relax": {"n_updates": 1}},
 {"from": "b.x", "to": "a.x", "delay": "1s"},
 {"from": "b.mail", "to": "a.mail", "kind": "message"}]}');
INSERT INTO "run" VALUES('exact',0);
INSERT INTO "run" VALUES('policy','conservative');
INSERT INTO "run" VALUES('until_ns',6000000000);
INSERT INTO "run" VALUES('message_places','[2]');
INSERT INTO "run" VALUES('spec','until: 6s
policy: conservative
checkpoint_every: 20ms
simulators:
  a: {command: [python3, adder.py], step: 1s}
  b: {command: [python3, adder.py], step: 2s, rollback: replay}
dependencies:
  - {from: a.x, to: b.x, relax: {n_updates: 1}}
  - {from: b.x, to: a.x, delay: 1s}
  - {from: b.mail, to: a.mail, kind: message}
');
INSERT INTO "run" VALUES('spec_path','spec.yaml');
INSERT INTO "run" VALUES('started','2026-12-20 05:58:39');
INSERT INTO "run" VALUES('status','finished');
INSERT INTO "run" VALUES('message','');
INSERT INTO "run" VALUES('wall_ns',713794580);
INSERT INTO "run" VALUES('messages',40);
INSERT INTO "run" VALUES('reached_ns',6000000000);
INSERT INTO "run" VALUES('start_up_ns',534004235);
INSERT INTO "run" VALUES('cores',2.0);
INSERT INTO "run" VALUES('load.a',0.006);
INSERT INTO "run" VALUES('load.b',0.006);
INSERT INTO "run" VALUES('digest','42beb3a3206dc383c777c64884805fe5');
CREATE TABLE simulators(
  id INTEGER PRIMARY KEY, name TEXT, step_ns INTEGER, rollback TEXT, description TEXT,
  actions INTEGER, rollbacks INTEGER, restarts INTEGER, undone INTEGER, replayed INTEGER,
  checkpoints INTEGER, busy_ns INTEGER, useful_ns INTEGER, blocked_ns INTEGER);
INSERT INTO "simulators" VALUES(0,'a',1000000000,'fork','{"can_save":true,"can_stop":false,"classes":null,"ends_steps_early":false,"inputs":{},"inputs_closed":false,"no_fork":"","outputs":{},"outputs_closed":false,"params":{},"waits":""}',6,0,0,0,0,1,133914905,133914905,0);
INSERT INTO "simulators" VALUES(1,'b',2000000000,'replay','{"can_save":true,"can_stop":false,"classes":null,"ends_steps_early":false,"inputs":{},"inputs_closed":false,"no_fork":"","outputs":{},"outputs_closed":false,"params":{},"waits":""}',3,0,0,0,0,0,63130762,63130762,23997232);
CREATE TABLE updates(id INTEGER PRIMARY KEY, item INTEGER, time_ns INTEGER, microstep INTEGER, value);
INSERT INTO "updates" VALUES(1,2,2000000000,0,2);
INSERT INTO "updates" VALUES(2,3,2000000000,0,'[null]');
INSERT INTO "updates" VALUES(3,4,2000000000,0,'{"half":1.0,"text":"é"}');
INSERT INTO "updates" VALUES(4,1,1000000000,0,2);
INSERT INTO "updates" VALUES(5,5,1000000000,0,'{"half":1.0,"text":"é"}');
INSERT INTO "updates" VALUES(6,6,1000000000,0,'[null]');
INSERT INTO "updates" VALUES(7,2,4000000000,0,4);
INSERT INTO "updates" VALUES(8,3,4000000000,0,'[null]');
INSERT INTO "updates" VALUES(9,4,4000000000,0,'{"half":2.0,"text":"é"}');
INSERT INTO "updates" VALUES(10,1,2000000000,0,3);
INSERT INTO "updates" VALUES(11,5,2000000000,0,'{"half":1.5,"text":"é"}');
INSERT INTO "updates" VALUES(12,1,3000000000,0,5);
INSERT INTO "updates" VALUES(13,5,3000000000,0,'{"half":2.5,"text":"é"}');
INSERT INTO "updates" VALUES(14,2,6000000000,0,9);
INSERT INTO "updates" VALUES(15,3,6000000000,0,'[null]');
INSERT INTO "updates" VALUES(16,4,6000000000,0,'{"half":4.5,"text":"é"}');
INSERT INTO "updates" VALUES(17,1,4000000000,0,7);
INSERT INTO "updates" VALUES(18,5,4000000000,0,'{"half":3.5,"text":"é"}');
INSERT INTO "updates" VALUES(19,1,5000000000,0,10);
INSERT INTO "updates" VALUES(20,5,5000000000,0,'{"half":5.0,"text":"é"}');
INSERT INTO "updates" VALUES(21,1,6000000000,0,14);
INSERT INTO "updates" VALUES(22,5,6000000000,0,'{"half":7.0,"text":"é"}');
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
