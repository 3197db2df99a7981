import { AsyncLocalStorage } from 'node:async_hooks';
import { EntitySchema, type DataSource } from 'typeorm';
import { afterAll, describe, expect, it } from 'vitest';
import { AuthStore, entityProvider } from '../../src/index.js';
import { PROVIDERS, startApp } from '../support/app.js';
import { createDataSource, recordQueries, sql } from '../support/database.js';
import { DB } from '../support/environment.js';
import { seededDataSource } from '../support/users.js';
import { openProvider } from './open.js';

const tenant = new AsyncLocalStorage<string>();
afterAll(() => tenant.disable());
const inBoth = <T>(work: () => Promise<T>) => Promise.all(['a', 'b'].map((name) => tenant.run(name, work)));

const Role = new EntitySchema<any>({
  name: 'role',
  columns: {
    id: { type: 'int', primary: true },
    deletedAt: { type: Date, nullable: true, deleteDate: true },
  },
});
const memberWith = (name: object = {}, relationIds = {}) =>
  new EntitySchema<any>({
    name: 'member',
    columns: {
      id: { type: 'int', primary: true },
      name: { type: 'varchar', default: '', ...name },
      password: { type: 'varchar', default: '' },
      deletedAt: { type: Date, nullable: true, deleteDate: true },
    },
    relations: { roles: { type: 'many-to-many', target: 'role', joinTable: { name: 'grants' } } },
    relationIds,
  });

async function withRoles(entity: EntitySchema, options: object = {}) {
  const dataSource = await createDataSource({ entities: [entity, Role], ...options });
  await dataSource.getRepository(Role).insert([{ id: 1 }, { id: 2 }]);
  await dataSource.getRepository(entity).insert([{ id: 1 }, { id: 2 }]);
  await sql(dataSource, 'INSERT INTO grants VALUES (1, 1), (1, 2)');
  return dataSource;
}

describe("TypeORM's own habits", () => {
  it.each(['join', 'query'])(
    'a role that is taken away is gone at once, whatever the cache, when relations load by %s',
    async (relationLoadStrategy) => {
      const entity = memberWith({}, { roleIds: { relationName: 'roles' } });
      const cache = { alwaysEnabled: true, duration: 600_000 };
      const dataSource = await withRoles(entity, { cache, relationLoadStrategy });
      const provider = await openProvider(entityProvider({ entity, relations: ['roles'] }), dataSource);
      expect((await provider.retrieveById(1)).roles).toHaveLength(2);
      await sql(dataSource, 'DELETE FROM grants WHERE "roleId" = 2');
      expect(await provider.retrieveById(1)).toMatchObject({ roles: [{ id: 1 }], roleIds: [1] });
    },
  );

  it.each(['join', 'query'])(
    'columns.deletedAt: false finds a deleted user, but not their deleted roles, by %s',
    async (relationLoadStrategy) => {
      const entity = memberWith();
      const dataSource = await withRoles(entity, { relationLoadStrategy });
      await dataSource.getRepository(entity).softDelete(1);
      await dataSource.getRepository(Role).softDelete(2);
      const open = (columns: object) =>
        openProvider(entityProvider({ entity, relations: ['roles'], columns }), dataSource);
      expect(await (await open({})).retrieveById(1)).toBe(null);
      expect(await (await open({ deletedAt: false })).retrieveById(1)).toMatchObject({ roles: [{ id: 1 }] });
    },
  );
});

describe.each([undefined, ['roles']])("the request's async context, with relations %j", (relations) => {
  it('reaches a transformer, while the row still comes from one query', async () => {
    const entity = memberWith({ transformer: { to: (name: string) => name, from: () => tenant.getStore() } });
    const dataSource = await withRoles(entity);
    const provider = await openProvider(entityProvider({ entity, relations }), dataSource);
    const queries = recordQueries(dataSource);
    const users = await Promise.all([
      tenant.run('a', () => provider.retrieveById(1)),
      tenant.run('b', () => provider.retrieveById(2)),
    ]);
    expect(users).toMatchObject([{ name: 'a' }, { name: 'b' }]);
    expect(queries.filter((query) => /FROM .member. WHERE/.test(query))).toHaveLength(1);
  });

  it('reaches an afterLoad subscriber', async () => {
    const entity = memberWith();
    const dataSource = await withRoles(entity);
    const provider = await openProvider(entityProvider({ entity, relations }), dataSource);
    const both = () =>
      Promise.all([
        tenant.run('a', () => provider.retrieveById(1)),
        tenant.run('b', () => provider.retrieveById(2)),
      ]);
    const queries = recordQueries(dataSource);
    await both();
    expect(queries).toHaveLength(relations ? 2 : 1);
    dataSource.subscribers.push({ afterLoad: (loaded: any) => void (loaded.seenBy = tenant.getStore()) });
    expect(await both()).toMatchObject([{ seenBy: 'a' }, { seenBy: 'b' }]);
  });
});

describe('an app that chooses the database by the request', () => {
  it('has each query of the provider and the store run for its own request, under a beforeQuery subscriber', async () => {
    const app = await startApp();
    const provider = await openProvider(PROVIDERS.entity(), app.dataSource);
    const seen: string[] = [];
    app.dataSource.subscribers.push({ beforeQuery: () => void seen.push(tenant.getStore()!) });
    await inBoth(() => provider.retrieveById(1));
    await inBoth(() => app.nest.get(AuthStore).get('login', 'none'));
    expect([seen.slice(0, 2).sort(), seen.slice(2).sort()]).toEqual([
      ['a', 'b'],
      ['a', 'b'],
    ]);
  });

  const ways: Record<string, (current: () => DataSource, first: DataSource) => DataSource> = {
    'a proxy': (current, first) =>
      new Proxy(first, {
        get: (_, key) => {
          const value = Reflect.get(current(), key);
          return typeof value === 'function' ? value.bind(current()) : value;
        },
      }),
    'a patched createQueryRunner': (current, first) =>
      Object.assign(Object.create(first), { createQueryRunner: () => current().createQueryRunner() }),
  };

  it.each(Object.keys(ways))("finds each tenant's own user through %s", async (way) => {
    const sources = { a: await seededDataSource(), b: await seededDataSource() };
    await sql(sources.b, "UPDATE users SET name = 'Other' WHERE id = 1");
    const switching = ways[way]!(() => sources[(tenant.getStore() ?? 'a') as 'a' | 'b'], sources.a);
    const provider = await openProvider(PROVIDERS.entity({ dataSource: switching }), sources.a);
    expect(await inBoth(() => provider.retrieveById(1))).toMatchObject([{ name: 'Ann' }, { name: 'Other' }]);
  });

  it.runIf(DB === 'postgres')("finds each tenant's own user through a switched search_path", async () => {
    const [dataSource, other] = [await seededDataSource(), await seededDataSource()];
    await sql(other, "UPDATE users SET name = 'Other' WHERE id = 1");
    const schemaOf = async (source: DataSource) =>
      (await sql(source, 'SELECT current_schema() AS name'))[0].name;
    const schemas: Record<string, string> = { a: await schemaOf(dataSource), b: await schemaOf(other) };
    const provider = await openProvider(PROVIDERS.entity(), dataSource);
    const driver = dataSource.driver as any;
    const obtain = driver.obtainMasterConnection.bind(driver);
    driver.obtainMasterConnection = async () => {
      const obtained = await obtain();
      await obtained[0].query(`SET search_path = ${schemas[tenant.getStore() ?? 'a']}`);
      return obtained;
    };
    expect(await inBoth(() => provider.retrieveById(1))).toMatchObject([{ name: 'Ann' }, { name: 'Other' }]);
  });
});
