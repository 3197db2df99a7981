import { Test } from '@nestjs/testing';
import fc from 'fast-check';
import { EntitySchema, In, Not, type DataSource } from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  AuthModule,
  entityProvider,
  getGuardToken,
  getUserProviderToken,
  memoryStore,
  sessionGuard,
  type SessionGuard,
} from '../../src/index.js';
import { provideDataSource } from '../support/app.js';
import { createDataSource } from '../support/database.js';
import { SECRET } from '../support/environment.js';
import { cleanUp } from '../support/lifecycle.js';
import { COLUMN_CASES } from './column-cases.js';

const cases = COLUMN_CASES.map((one, index) => {
  const entity = new EntitySchema<any>({
    name: `case_${index}`,
    columns: {
      id: { ...one.column, primary: true },
      value: one.column,
      label: { type: 'int' },
      password: { type: 'varchar', default: '' },
    },
  });
  const stored = (value: unknown) =>
    [one.column.transformer ?? []].flat().reduce((all, transformer) => transformer.to(all), value);
  const distinct = fc.uniqueArray(one.values, {
    minLength: 2,
    maxLength: 4,
    selector: (value) => JSON.stringify(stored(value)),
  });
  return { ...one, entity, values: fc.sample(distinct, 1)[0]! };
});

let dataSource: DataSource;

beforeAll(async () => {
  dataSource = await createDataSource({ entities: cases.map(({ entity }) => entity) });
});

async function open(definitions: Record<string, object>) {
  const names = Object.keys(definitions);
  const auth = AuthModule.forRoot({
    guards: Object.fromEntries(names.map((name) => [name, sessionGuard({ provider: name })])),
    providers: Object.fromEntries(names.map((name) => [name, entityProvider(definitions[name] as any)])),
    secret: SECRET,
    store: memoryStore(),
    hashing: { rounds: 4 },
  });
  const module = await Test.createTestingModule({ imports: [provideDataSource(dataSource), auth] }).compile();
  await module.init();
  cleanUp(() => module.close());
  return (name: string) => ({
    provider: module.get(getUserProviderToken(name)),
    guard: module.get<SessionGuard<any>>(getGuardToken(name)),
  });
}

describe('whatever TypeORM keeps in a column, with its findOneBy as the reference', () => {
  it.each(cases)(
    'works as an id, a condition, a scope and a login name: $name',
    async ({ entity, values, isText }) => {
      const repository = dataSource.getRepository(entity);
      // With three values or more, the last is in no row.
      const kept = values.slice(0, Math.max(2, values.length - 1));
      for (const [label, value] of kept.entries())
        await repository
          .createQueryBuilder()
          .insert()
          .values({ id: value, value, label })
          .updateEntity(false)
          .execute();
      const get = await open({
        flat: { entity },
        joined: { entity, relations: [] },
        scoped: { entity, scope: { value: values[1] } },
      });
      const labelOf = async (user: Promise<any>) => (await user)?.label ?? null;

      for (const { provider, guard } of [get('flat'), get('joined')]) {
        const expected = await Promise.all(values.map((value) => labelOf(repository.findOneBy({ value }))));
        expect(expected.slice(0, 2)).toEqual([0, 1]);
        const each = (find: (value: unknown) => Promise<unknown>) =>
          Promise.all(values.map((value) => labelOf(find(value))));
        expect(await each((value) => provider.retrieveByCredentials({ value }))).toEqual(expected);
        expect(await each((value) => provider.retrieveByCredentials({ value: In([value]) }))).toEqual(
          expected,
        );
        expect(await labelOf(provider.retrieveByCredentials({ value: Not(values[0]), label: [0, 1] }))).toBe(
          1,
        );

        const users = await Promise.all(kept.map((value) => provider.retrieveByCredentials({ value })));
        if (isText) {
          const typed = await provider.readText(users[1], 'value');
          expect(await labelOf(provider.retrieveByCredentials({ value: typed }))).toBe(1);
        }
        // A request body's `true` must never pass for user 1, so a boolean is no id.
        const isId = typeof values[0] !== 'boolean';
        expect(await each((id) => provider.retrieveById(id))).toEqual(isId ? expected : [null, null]);
        if (!isId) continue;
        const again = await Promise.all(
          users.map((user) => guard.deserializeUser(guard.serializeUser(user))),
        );
        expect(again.map((user) => user?.label)).toEqual(kept.map((_, label) => label));
      }

      const { provider } = get('scoped');
      expect([
        await labelOf(provider.retrieveByCredentials({ label: 0 })),
        await labelOf(provider.retrieveByCredentials({ label: 1 })),
      ]).toEqual([null, 1]);
      await provider.updateColumn(await provider.retrieveByCredentials({ label: 1 }), 'value', values[0]);
      expect(await repository.countBy({ value: values[0] })).toBe(2);
    },
  );
});
