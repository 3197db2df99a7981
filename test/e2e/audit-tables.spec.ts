import type { DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { AuditLog, auditMigration, type AuditOptions } from '../../src/index.js';
import { sqlStore } from '../support/data-layer.js';
import { startApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { DAY, logs, travel } from '../support/lifecycle.js';
import { at, startTenants } from '../support/tenants.js';
import { ANN, BOB, seededDataSource } from '../support/users.js';

async function start(dataSource: DataSource, prefix: string, audit: AuditOptions | boolean = true) {
  const app = await startApp({ dataSource, auth: { store: sqlStore({ prefix }), audit } });
  return { ...app, users: async () => (await app.nest.get(AuditLog).list()).map(({ user }) => user) };
}

const count = async (dataSource: DataSource, table: string) =>
  Number((await sql(dataSource, `SELECT COUNT(*) AS n FROM ${table}`))[0].n);

describe('two apps on one database', () => {
  it('have a log each if their stores have a prefix each, also after a restart', async () => {
    const dataSource = await seededDataSource();
    await (await start(dataSource, 'auth_')).login(ANN);
    await (await start(dataSource, 'shop_')).login(BOB);
    expect(logs.lines).toEqual([expect.stringMatching(/begins empty, in shop_audit.*"audit.table"/)]);
    const [main, shop] = [await start(dataSource, 'auth_'), await start(dataSource, 'shop_')];
    expect([await main.users(), await shop.users(), await count(dataSource, 'shop_audit')]).toEqual([
      [1],
      [2],
      1,
    ]);
  });

  it.each(['start-up', 'a migration'])(
    'keep the entries that they have, and take them to a table that %s makes',
    async (maker) => {
      const dataSource = await seededDataSource();
      await (await start(dataSource, 'shop_', { table: 'auth_audit' })).login(ANN);
      expect(await (await start(dataSource, 'shop_')).users()).toEqual([1]);

      if (maker === 'a migration') {
        const runner = dataSource.createQueryRunner();
        await new (auditMigration({ table: 'shop_log' }))().up(runner);
        await runner.release();
      }
      const shop = await start(dataSource, 'shop_', { table: 'shop_log' });
      await shop.login(BOB);
      expect([await shop.users(), await (await start(dataSource, 'auth_')).users()]).toEqual([[2, 1], [1]]);
    },
  );

  it("leave a table of the app's own alone", async () => {
    const dataSource = await seededDataSource();
    await sql(dataSource, 'CREATE TABLE shop_audit (id INTEGER)');
    await (await start(dataSource, 'shop_')).login(ANN);
    expect(await count(dataSource, 'auth_audit')).toBe(1);
    await expect(start(dataSource, 'shop_', { table: 'shop_audit' })).rejects.toThrow('holds something else');
    await expect(start(dataSource, 'shop_', { table: 'a; b' })).rejects.toThrow('"audit.table" must be');
  });
});

describe("10,000 expired entries in a tenant's own database", () => {
  async function withOldEntries() {
    const app = await startTenants('a database each', { auth: { audit: true } });
    await app.login(ANN, at('acme'));
    const acme = app.sources.get('acme')!;
    const hundred = `(${Array.from({ length: 100 }, (_, n) => `SELECT ${n} AS n`).join(' UNION ALL ')})`;
    await sql(
      acme,
      `INSERT INTO auth_audit (tenant, logged_at, owner, actor, data, source)
        SELECT tenant, logged_at - 1 - a.n * 100 - b.n, owner, actor, data, source
        FROM auth_audit, ${hundred} a, ${hundred} b`,
    );
    travel(91 * DAY);
    return { ...app, left: () => count(acme, 'auth_audit') };
  }

  it('all go at its next use', async () => {
    const app = await withOldEntries();
    await app.login(ANN, at('acme'));
    await expect.poll(app.left, { timeout: 30_000 }).toBe(1);
  });

  it('all go when a job asks', async () => {
    const app = await withOldEntries();
    const prune = (tenant: string) => app.auth.runInTenant(tenant, () => app.nest.get(AuditLog).prune());
    const removed = [await prune('bolt'), await prune('unknown'), await prune('acme')];
    expect([removed, await app.left()]).toEqual([[0, 0, 10_001], 0]);
  });
});
