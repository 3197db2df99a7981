import { describe, expect, it } from 'vitest';
import { printSchema } from '../../src/cli/print-schema.js';
import { databaseProvider, sessionGuard, sqlStore } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { seededDataSource } from '../support/users.js';

describe('the schema command', () => {
  it('prints SQL that serves an app which creates no tables, under its prefix', async () => {
    const dataSource = await seededDataSource();
    for (const statement of printSchema('sql', { dialect: 'sqlite', prefix: 'shop_' })
      .trim()
      .split(';')
      .slice(0, -1))
      await dataSource.query(statement);
    const auth = {
      guards: { web: sessionGuard({ provider: 'users' }) },
      providers: { users: databaseProvider({ table: 'users' }) },
      store: sqlStore({ prefix: 'shop_', migrate: false }),
      audit: true,
    };
    const app = await startApp({ dataSource, auth });
    expect((await (await app.login()).get('/me')).status).toBe(200);
    await app.close();
    expect(await dataSource.query('SELECT COUNT(*) AS entries FROM shop_audit')).toEqual([{ entries: 1 }]);
  });

  it("keeps each index's columns in their table's order, which drizzle-kit may take for the index's", () => {
    const tables = printSchema('sql', { dialect: 'mysql', organizations: true }).match(/CREATE TABLE[^;]+/g)!;
    const indexes = tables.flatMap((table) => {
      const columns = [...table.matchAll(/^ {2}([a-z_]+) /gm)].map((match) => match[1]);
      return [...table.matchAll(/(?:KEY|INDEX \S+) \((.+?)\)/g)].map((match) => {
        const own = match[1]!.split(', ');
        return { own, inTable: columns.filter((column) => own.includes(column!)) };
      });
    });
    expect(indexes.filter(({ own }) => own.length > 1)).toHaveLength(4);
    for (const { own, inTable } of indexes) expect(inTable).toEqual(own);
  });

  it.each(['sql', 'prisma', 'drizzle'] as const)(
    'prints organisations in %s after ours, or alone',
    (kind) => {
      const [ours, only, both] = [false, 'only' as const, true].map((organizations) =>
        printSchema(kind, { dialect: 'postgres', organizations }),
      );
      expect(ours).not.toMatch(/organi|membership/i);
      expect(only).toMatch(/organizations[^]*memberships/);
      expect(only).not.toContain('auth_');
      expect(both).toBe(ours! + only!);
    },
  );

  it.each([
    ['typeorm', { dialect: 'mysql' }, 'prisma, drizzle or sql'],
    ['prisma', {}, '--dialect must be'],
    ['sql', { dialect: 'mysql', prefix: 'a; DROP' }, '--prefix must be'],
    ['sql', { dialect: 'mysql', userId: 'uuid' }, 'need --organizations'],
    ['sql', { dialect: 'mysql', organizations: true, users: 'a; DROP' }, '--users must be'],
    ['sql', { dialect: 'mysql', organizations: true, users: '' }, '--users must be'],
    ['prisma', { dialect: 'mysql', organizations: true, users: 'Membership' }, '--users cannot be'],
    [
      'sql',
      { dialect: 'mysql', organizations: true, userId: 'int' },
      'integer, bigint, uuid, text, unsigned',
    ],
    ['sql', { dialect: 'postgres', organizations: true, userId: 'unsigned-bigint' }, 'uuid, text.'],
    ['drizzle', { dialect: 'mysql', organizations: true, tenantColumn: "a'" }, '--tenant-column must be'],
    ['drizzle', { dialect: 'mysql', organizations: true, tenantColumn: 'name' }, '--tenant-column cannot be'],
  ])('refuses %s with %j', (kind: any, options: any, message) => {
    expect(() => printSchema(kind, options)).toThrow(message);
  });
});
