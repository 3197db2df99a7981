// For the specs of `schema --organizations`.
import { expect } from 'vitest';
import { MYSQL_FAMILY, DB } from './environment.js';

const UUID = '0b9d5f0e-6f0c-4c57-9a53-3f1f4c1c7a10';

/** For each `--user-id` of this run's database: the type of the users' id, and one id as SQL. */
export const USER_IDS: [flag: string, column: string, id: string][] = [
  ['integer', 'INTEGER', '7'],
  ['bigint', 'BIGINT', '5000000000'],
  ['uuid', DB === 'postgres' ? 'UUID' : 'CHAR(36)', `'${UUID}'`],
  ['text', 'VARCHAR(40)', "'user_Ab3'"],
];
if (MYSQL_FAMILY)
  USER_IDS.push(
    ['unsigned-integer', 'INTEGER UNSIGNED', '3000000000'],
    ['unsigned-bigint', 'BIGINT UNSIGNED', '5000000000'],
  );

/** What the tables must do, whichever tool made them. The user with that `id` exists. */
export async function expectSoundTables(
  run: (statement: string) => Promise<any[]>,
  users: string,
  id: string,
) {
  const found = async (name: string) => {
    await run(`INSERT INTO organizations (name) VALUES ('${name}')`);
    const row = (await run('SELECT id, name FROM organizations ORDER BY id DESC'))[0];
    expect(row.name).toBe(name);
    await join(row.id);
    return Number(row.id);
  };
  const join = (organization: number) =>
    run(`INSERT INTO memberships (organization_id, user_id, role) VALUES (${organization}, ${id}, 'owner')`);
  const members = async () => (await run('SELECT role FROM memberships')).length;

  const first = await found('🏯'.repeat(100));
  await expect(join(first)).rejects.toThrow();
  await run('DELETE FROM organizations');
  expect(await members()).toBe(0);
  expect(await found('Acme')).toBeGreaterThan(first);
  expect(await members()).toBe(1);
  await run(`DELETE FROM ${users}`);
  expect(await members()).toBe(0);
}
