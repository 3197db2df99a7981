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

  it.each([
    ['typeorm', { dialect: 'mysql' }, 'prisma, drizzle or sql'],
    ['prisma', {}, '--dialect must be'],
    ['sql', { dialect: 'mysql', prefix: 'a; DROP' }, '--prefix must be'],
  ])('refuses %s with %j', (kind: any, options: any, message) => {
    expect(() => printSchema(kind, options)).toThrow(message);
  });
});
