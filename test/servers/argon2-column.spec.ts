import { describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { logs } from '../support/lifecycle.js';
import { hashOf, ROOT, seededDataSource } from '../support/users.js';

// SQLite ignores a column's width.
describe('argon2id on a column that holds bcrypt only', () => {
  it('warns at start-up, and leaves the hash that works', async () => {
    const dataSource = await seededDataSource();
    const hash = hashOf(ROOT.password);
    await sql(dataSource, 'DROP TABLE admins');
    await sql(
      dataSource,
      'CREATE TABLE admins (id INTEGER PRIMARY KEY, email VARCHAR(100), password VARCHAR(60))',
    );
    await sql(dataSource, 'INSERT INTO admins VALUES (1, ?, ?)', ROOT.email, hash);
    const app = await startApp({ dataSource, auth: { hashing: { algorithm: 'argon2id' } } });
    expect(logs.lines).toContainEqual(
      expect.stringContaining('of 60 characters, but a password hash needs 97'),
    );
    expect(await (await app.login({ ...ROOT, guard: 'admin' })).who('/admin/me')).toBe(1);
    expect(await sql(dataSource, 'SELECT password FROM admins')).toEqual([{ password: hash }]);
  });
});
