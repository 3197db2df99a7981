import { inspect } from 'node:util';
import { ConflictException } from '@nestjs/common';
import fc from 'fast-check';
import { And, Between, ILike, In, IsNull, LessThan, MoreThan, Not, Or, Raw, type DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { providerContract } from '../../src/testing/index.js';
import { PROVIDER_KINDS, PROVIDERS } from '../support/app.js';
import { rolledBack } from '../support/data-layer.js';
import { createDataSource, recordQueries, sql } from '../support/database.js';
import { MYSQL_FAMILY } from '../support/environment.js';
import { ANN, BOB, seededDataSource, User } from '../support/users.js';
import { openProvider } from './open.js';

describe.each(PROVIDER_KINDS)('the %s provider', (kind) => {
  let current: DataSource;
  providerContract(
    it,
    async (users) => {
      current = await createDataSource({ entities: [User] });
      await current.getRepository(User).insert(users);
      return openProvider(PROVIDERS[kind](), current);
    },
    {
      rolledBack: (work) => rolledBack(current, work),
      insert: (user) => current.getRepository(User).insert(user),
    },
  );

  it('names the column of a duplicate key', async () => {
    const dataSource = await seededDataSource();
    await sql(dataSource, 'CREATE UNIQUE INDEX user_code ON users (user_code)');
    const provider = await openProvider(PROVIDERS[kind](), dataSource);
    const error = await sql(dataSource, "UPDATE users SET user_code = 'U001'").catch((thrown) => thrown);
    expect(provider.duplicateField(error)).toBe('user_code');
    // The app has made an answer of its own of it.
    expect(provider.duplicateField(new ConflictException('Taken', { cause: error.driverError }))).toBe(
      undefined,
    );
  });

  async function open(options = {}) {
    const dataSource = await seededDataSource();
    const provider = await openProvider(PROVIDERS[kind](options), dataSource);
    const find = async (credentials: object) =>
      (await provider.retrieveByCredentials(credentials))?.id ?? null;
    const add = (email: string) => sql(dataSource, 'INSERT INTO users (email) VALUES (?)', email);
    return { dataSource, provider, find, add };
  }

  it('runs no query at all for an empty or odd value', async () => {
    const { dataSource, provider, find } = await open();
    const queries = recordQueries(dataSource);
    for (const odd of [undefined, null, {}, [], { id: 1 }]) {
      const results = [
        provider.retrieveById(odd),
        find({ email: odd }),
        find({ remember_token: odd }),
        provider.retrieveByToken(odd, odd),
      ];
      expect(await Promise.all(results)).toEqual([null, null, null, null]);
    }
    expect([await find({ password: ANN.password }), queries]).toEqual([null, []]);
  });

  it('never fails on, and never widens for, any JSON or text', async () => {
    const { find } = await open();
    const value = fc.oneof(
      fc.jsonValue(),
      fc.string({ unit: 'binary' }),
      fc.double(),
      fc.bigInt(),
      fc.constant('\ud800'),
    );
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom('id', 'role', 'email', 'user_code', 'deleted_at'),
        value,
        async (key, one) => {
          const mayMatch =
            ['id', 'role'].includes(key) &&
            [one].flat().some((item) => typeof item !== 'object' && Number(item) === 1);
          expect(mayMatch ? [1, null] : [null]).toContain(await find({ name: 'Ann', [key]: one }));
        },
      ),
      { numRuns: 300 },
    );
  });

  it('refuses keys that are no column, those of Object included', async () => {
    const { find } = await open();
    for (const key of ['actve', 'constructor', '__proto__', 'email" OR 1=1 --', '']) {
      await expect(find({ email: ANN.email, [key]: 1 })).rejects.toMatchObject({
        code: 'unknown_credential',
      });
    }
  });

  it("takes TypeORM's operators from code, and no imitation from JSON", async () => {
    const { find } = await open();
    const matches = [
      Not(1),
      MoreThan(1),
      In([2, 3]),
      Between(2, 5),
      And(MoreThan(1), LessThan(3)),
      Or(IsNull(), In([2])),
      Raw((role) => `${role} IN (:...roles)`, { roles: [2, 9] }),
    ];
    for (const role of matches) expect(await find({ role }), role.type).toBe(2);
    expect([
      await find({ api_token: IsNull() }),
      await find({ api_token: Not(IsNull()) }),
      await find({ name: ILike('b%') }),
    ]).toEqual([2, 1, 2]);
    for (const role of [Not(undefined), In([]), MoreThan(null), JSON.parse(JSON.stringify(Not(IsNull())))])
      expect(await find({ role })).toBe(null);
  });

  it('finds a badly typed address, and a row in mixed case', async () => {
    const { find, add } = await open();
    await add('Cat@Example.test');
    for (const email of [
      ' Ann@Example.TEST ',
      'ａｎｎ＠ｅｘａｍｐｌｅ．ｔｅｓｔ',
      '\u3000ann@example.test\n',
    ])
      expect(await find({ email })).toBe(1);
    for (const email of ['Cat@Example.test', ' Cat@Example.test ']) expect(await find({ email })).toBe(3);
    expect(await find({ email: ['x@example.test', 'BOB@example.test'] })).toBe(2);
  });

  it.skipIf(MYSQL_FAMILY)('prefers the row that is spelt as typed', async () => {
    const { find, add } = await open({ caseInsensitive: ['email'] });
    await add('Ann@example.test');
    expect([
      await find({ email: 'Ann@example.test' }),
      await find({ email: ANN.email }),
      await find({ email: 'ANN@example.test' }),
    ]).toEqual([3, 1, 1]);
  });

  it('compares caseInsensitive columns in lower case', async () => {
    const { find, add } = await open({ caseInsensitive: ['email', 'user_code'] });
    await add('Cat@Example.test');
    expect([await find({ email: ' cAT@example.TEST' }), await find({ user_code: 'u002' })]).toEqual([3, 2]);
  });

  it('keeps to its scope in every look-up', async () => {
    const { dataSource, provider, find } = await open({ scope: { active: true, role: [1, 2] } });
    await sql(dataSource, "UPDATE users SET active = 0, remember_token = 'token' WHERE id = 1");
    expect([
      await find(ANN),
      await find({ ...ANN, active: 0 }),
      await provider.retrieveById(1),
      await provider.retrieveByToken(1, 'token'),
    ]).toEqual([null, null, null, null]);
    expect(await find(BOB)).toBe(2);
  });

  it('shows no secret even to an inspector', async () => {
    const { provider } = await open();
    const token = await provider.ensureRememberToken(await provider.retrieveById(1), 'a-remember-token');
    expect(inspect(await provider.retrieveByToken(1, token), { showHidden: true })).toMatch(
      /^(?![^]*(\$2b|a-remember))[^]*Ann/,
    );
  });

  it('gives racing devices one remember token', async () => {
    const { provider } = await open();
    const users = await Promise.all([1, 1, 1, 1].map((id) => provider.retrieveById(id)));
    const tokens = await Promise.all(
      users.map((user, index) => provider.ensureRememberToken(user, `token-${index}`)),
    );
    expect(new Set(tokens).size).toBe(1);
    expect((await provider.retrieveByToken(1, tokens[0])).id).toBe(1);
  });

  it('answers concurrent look-ups with one query, but none with a query that had begun', async () => {
    const { dataSource, provider } = await open();
    const queries = recordQueries(dataSource);
    const users = await Promise.all([1, 2, '1', 99, 'x'].map((id) => provider.retrieveById(id)));
    expect([users.map((user) => user?.id), queries.length]).toEqual([[1, 2, 1, undefined, undefined], 1]);

    let late: Promise<unknown> | undefined;
    let count = 0;
    dataSource.logger.logQuery = () => {
      if (count++ === 0) late = provider.retrieveById(1);
    };
    await provider.retrieveById(1);
    await late;
    expect(count).toBe(2);
  });
});
