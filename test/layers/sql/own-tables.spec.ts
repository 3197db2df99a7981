import { describe, expect, it } from 'vitest';
import { extrasOf } from '../../../src/contracts/store-extras.js';
import { memoryStore } from '../../../src/index.js';
import { Database } from '../../../src/sql/database.js';
import { describeTable } from '../../../src/sql/describe-table.js';
import { logs } from '../../support/lifecycle.js';
import { dialect, MADE_BY, OUR_TABLES } from '../sql-site.js';
import { addUser, startOn, who } from '../support.js';

const { layer, openSql } = await import(`../${process.env.TEST_LAYER}.layer.ts`);
const COMMAND = `\`npx nestjs-gatehouse schema ${process.env.TEST_LAYER} --dialect ${dialect}\``;
const without = (table: string) => OUR_TABLES.filter((statement) => !statement.includes(table));

describe(`our tables on ${layer.name}`, () => {
  it.each([
    ['the store', 'auth_records', {}],
    ['the store', 'auth_counters', {}],
    ['the audit log', 'auth_audit', { audit: true }],
  ])('are not made for %s: without %s, start-up names the command', async (_, table, options) => {
    const { site, driver } = await openSql(without(table));
    await expect(startOn(site, options)).rejects.toThrow(`${table}, which is missing. Add what ${COMMAND}`);
    const db = new Database(driver);
    expect(await describeTable(db, db.table(table))).toEqual([]);
  });

  it('are not made for lasting records beside another store: the log names the command, and no token is issued', async () => {
    const { site } = await openSql([]);
    const [app, { user }] = [await startOn(site, { store: memoryStore() }), await addUser(site)];
    expect(logs.lines.join()).toContain(COMMAND);
    await expect(app.auth.guard('api').issue(user, { name: 'cli' })).rejects.toMatchObject({ status: 503 });
  });

  it.each([
    ['lacks a column', (text: string) => text.replace('hits', 'hats'), 'hits'],
    ['has no key', (text: string) => text.replace(/,\s*PRIMARY KEY \(id\)/, ''), 'id'],
  ])('stop start-up if one %s', async (_, damage, column) => {
    const { site } = await openSql(OUR_TABLES.map(damage));
    await expect(startOn(site)).rejects.toThrow(
      `whose column "${column}" is missing or is not as we need it`,
    );
  });

  it('that an earlier release made serve as they are, without a warning', async () => {
    const { site } = await openSql(MADE_BY['an earlier release']);
    const [app, ann] = [await startOn(site, { audit: true }), await addUser(site)];
    expect([await who(await app.login(ann.credentials)), logs.lines]).toEqual([ann.email, []]);
  });

  it('get their version at the first start, and one of a later release stops it', async () => {
    const { site, driver } = await openSql();
    const db = new Database(driver);
    await startOn(site);
    const raised = await db.run(`UPDATE ${db.table('auth_versions')} SET version = 2 WHERE version = 1`);
    expect(raised.affected).toBe(1);
    await expect(startOn(site)).rejects.toThrow('has tables of version 2');
  });

  it("can be walked by kind, whatever the database's collation", async () => {
    const linguistic = (text: string) => text.replace('id VARCHAR(191)', '$& COLLATE "en-x-icu"');
    const store = await (
      await openSql(dialect === 'postgres' ? OUR_TABLES.map(linguistic) : undefined)
    ).site.openStore();
    for (const [kind, id] of [
      ['token', 'a'],
      ['token', 'A'],
      ['token_x', 'b'],
      ['totp', 'c'],
    ])
      await store.put({ kind, id, owner: null, data: '', expiresAt: Date.now() + 60_000 });
    const ids: string[] = [];
    for await (const keys of extrasOf(store).scan!(['token'])) ids.push(...keys.map(({ id }) => id));
    expect(ids.sort()).toEqual(['A', 'a']);
  });
});
