import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { accessTokenGuard, sessionGuard } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { MINUTE, travel } from '../support/lifecycle.js';
import { ANN, BOB } from '../support/users.js';

// What a release has stored must open in every later one. Never change a recording: when a format
// gets a new version, add its file to the list and run this test once with TEST_RECORD=1.
const RECORDINGS = ['test/module/stored-v1.json'];
const TABLES = ['users', 'auth_records'];
const LONG = { ...BOB, password: 'あ'.repeat(40) };

const guards = { web: sessionGuard({ provider: 'users' }), api: accessTokenGuard({ provider: 'users' }) };

async function record() {
  const old = await startApp({ auth: { guards } });
  const app = await startApp({ dataSource: old.dataSource, auth: { guards, hashing: { rounds: 5 } } });
  const [session, remembered] = [await old.login(), await old.login({ ...ANN, remember: true })];
  await remembered.dropSession().who();
  await app.login();
  await app.auth.changePassword({ id: 2 }, LONG.password);
  const { plainText } = await app.auth.issue({ id: 2 }, { name: 'cli' });
  const rows = await Promise.all(TABLES.map((table) => sql(app.dataSource, `SELECT * FROM ${table}`)));
  return {
    at: Date.now(),
    session: [...session.cookies],
    remembered: [...remembered.dropSession().cookies],
    plainText,
    rows,
  };
}

it.each(RECORDINGS)('opens the sessions, cookies, tokens and hashes of %s', async (file) => {
  if (process.env.TEST_RECORD && !existsSync(file)) writeFileSync(file, JSON.stringify(await record()));
  const stored = JSON.parse(readFileSync(file, 'utf8'));
  travel(stored.at + 5 * MINUTE - Date.now());
  const app = await startApp({ auth: { guards } });
  for (const [index, table] of TABLES.entries()) {
    await sql(app.dataSource, `DELETE FROM ${table}`);
    for (const row of stored.rows[index]) {
      const names = Object.keys(row);
      await sql(
        app.dataSource,
        `INSERT INTO ${table} (${names.join()}) VALUES (${names.map(() => '?').join()})`,
        ...Object.values(row),
      );
    }
  }
  for (const cookies of [stored.session, stored.remembered])
    expect(await Object.assign(app.browser(), { cookies: new Map(cookies) }).who()).toBe(1);
  expect(await app.browser({ authorization: `Bearer ${stored.plainText}` }).who('/api/me')).toBe(2);
  expect(await (await app.login(LONG)).who()).toBe(2);
});
