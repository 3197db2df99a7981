import { createHash } from 'node:crypto';
import { Controller, Get, UseGuards } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { LaravelTime } from '../../src/moving-in/sanctum/laravel-time.js';
import {
  Abilities,
  accessTokenGuard,
  AuthGuard,
  sessionGuard,
  Suspensions,
  type SanctumOptions,
} from '../../src/index.js';
import { newPassword, own, startAccounts } from '../e2e/accounts/support.js';
import { PROVIDER_KINDS, PROVIDERS, run, startApp, type AppOptions } from '../support/app.js';
import { sql } from '../support/database.js';
import { HOUR, logs, MINUTE, travel } from '../support/lifecycle.js';
import { bearer } from '../support/pairs.js';
import { seedTenants, startTenants, whose } from '../support/tenants.js';
import { ANN, seededDataSource } from '../support/users.js';

const USER = 'App\\Models\\User';
const inUtc = (from: number) => new Date(Date.now() + from).toISOString().slice(0, 19).replace('T', ' ');

@Controller()
class Orders {
  @Get('orders') @UseGuards(AuthGuard('api')) @Abilities('orders:read') list() {}
}

/** Sanctum's table, with a token of Ann's: `1|first`. */
async function withTable({ expiry = true, into }: { expiry?: boolean; into?: DataSource } = {}) {
  const dataSource = into ?? (await seededDataSource());
  await sql(
    dataSource,
    `CREATE TABLE personal_access_tokens (id BIGINT PRIMARY KEY, tokenable_type VARCHAR(255), tokenable_id BIGINT,
      name VARCHAR(255), token VARCHAR(64) UNIQUE, abilities TEXT, last_used_at TIMESTAMP NULL,
      ${expiry ? 'expires_at TIMESTAMP NULL,' : ''} created_at TIMESTAMP NULL, updated_at TIMESTAMP NULL)`,
  );
  await addToken(dataSource, 1, 'first');
  return dataSource;
}

async function addToken(dataSource: DataSource, id: number, secret: string, columns: object = {}) {
  const token = createHash('sha256').update(secret).digest('hex');
  const row = {
    id,
    tokenable_type: USER,
    tokenable_id: 1,
    name: secret,
    token,
    abilities: '["*"]',
    created_at: inUtc(-HOUR),
    ...columns,
  };
  const marks = Object.keys(row).map(() => '?');
  await sql(
    dataSource,
    `INSERT INTO personal_access_tokens (${Object.keys(row).join()}) VALUES (${marks.join()})`,
    ...Object.values(row),
  );
}

async function start(sanctum: Partial<SanctumOptions> = {}, options: AppOptions = {}) {
  const dataSource = options.dataSource ?? (await withTable());
  const guards = {
    web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
    staff: sessionGuard({ provider: 'staff' }),
    admin: sessionGuard({ provider: 'admins' }),
    api: accessTokenGuard({ provider: 'users', sanctum: { userType: USER, ...sanctum } }),
  };
  const providers = {
    users: PROVIDERS[options.provider ?? 'entity'](),
    staff: PROVIDERS.database(),
    admins: PROVIDERS.database({ table: 'admins' }),
  };
  const app = await startAccounts(
    {},
    { dataSource, auth: { guards, providers, ...options.auth }, module: { controllers: [Orders] } },
  );
  const client = (token: string) => app.browser(bearer(token));
  return {
    ...app,
    client,
    add: addToken.bind(null, dataSource),
    who: (...tokens: string[]) => Promise.all(tokens.map((token) => client(token).who('/api/me'))),
  };
}

describe("Sanctum's tokens", () => {
  it.each(PROVIDER_KINDS)('work with their id or without it, on the %s provider', async (provider) => {
    const { who, add } = await start({}, { provider });
    const prefixed = `shop_${'a'.repeat(40)}c95b8a25`;
    await add(2, prefixed, { tokenable_id: 2 });
    expect(await who('1|first', 'first', `2|${prefixed}`, prefixed)).toEqual([1, 1, 2, 2]);
    const stored = createHash('sha256').update('first').digest('hex');
    const bad = [
      '2|first',
      '1|First',
      '1|',
      '|first',
      '1x|first',
      '1|first|',
      `${'9'.repeat(40)}|first`,
      "'|'",
      stored,
    ];
    expect(await who(...bad)).toEqual(bad.map(() => 401));
    expect(logs.lines).toEqual([]);
  });

  it('end with a suspension, and admit nobody if Laravel issues them during it', async () => {
    const { who, add, nest } = await start({}, { auth: { suspension: true } });
    await nest.get(Suspensions).suspend({ id: 1 });
    await add(2, 'second');
    expect(await who('first', 'second')).toEqual([401, 403]);
  });

  it("are nobody's if they are another model's, or a deleted user's", async () => {
    const { who, add, auth, dataSource } = await start();
    await add(2, 'admin', { tokenable_type: 'App\\Models\\Admin' });
    await add(3, 'lower', { tokenable_type: USER.toLowerCase() });
    await add(4, 'bob', { tokenable_id: 2 });
    await sql(dataSource, 'UPDATE users SET deleted_at = ? WHERE id = 2', inUtc(0));
    expect(await who('2|admin', '3|lower', '4|bob')).toEqual([401, 401, 401]);
    expect(await auth.guard('api').revoke({ id: 1 }, '2')).toBe(false);
    await auth.forgetUser({ id: 1 });
    expect(await sql(dataSource, 'SELECT name FROM personal_access_tokens ORDER BY id')).toEqual(
      ['admin', 'lower', 'bob'].map((name) => ({ name })),
    );
  });

  it('have the abilities of their row, and none if it cannot be read', async () => {
    const { add, client } = await start();
    const cases = {
      '["orders:read"]': 200,
      '{"3":"orders:read"}': 200,
      '["other"]': 403,
      '[]': 403,
      '"*"': 403,
      '[': 403,
    };
    for (const [index, [abilities, status]] of [...Object.entries(cases), [null, 403] as const].entries()) {
      await add(index + 2, `t${index}`, { abilities });
      expect([abilities, (await client(`t${index}`).get('/orders')).status]).toEqual([abilities, status]);
    }
  });

  it("end at their own expiry or at the app's, whichever comes first", async () => {
    const { who, add } = await start({ expiration: 120 });
    await add(2, 'soon', { expires_at: inUtc(10 * MINUTE) });
    await add(3, 'late', { expires_at: inUtc(9 * HOUR) });
    expect(await who('first', 'soon', 'late')).toEqual([1, 1, 1]);
    travel(11 * MINUTE);
    expect(await who('first', 'soon', 'late')).toEqual([1, 401, 1]);
    travel(HOUR);
    expect(await who('first', 'soon', 'late')).toEqual([401, 401, 401]);
  });

  it("keep to the Laravel app's time zone", async () => {
    const { who, add } = await start({ timezone: 'Asia/Tokyo' });
    await add(2, 'over', { expires_at: inUtc(8 * HOUR) });
    await add(3, 'good', { expires_at: inUtc(10 * HOUR) });
    expect(await who('over', 'good')).toEqual([401, 1]);
    const berlin = new LaravelTime('Europe/Berlin', 'timezone');
    expect(
      ['2026-03-29 01:30:00', '2026-03-29 03:30:00', '2026-03-29 09:30:00+09', '0000-00-00 00:00:00'].map(
        (text) => berlin.read(text),
      ),
    ).toEqual([Date.UTC(2026, 2, 29, 0, 30), Date.UTC(2026, 2, 29, 1, 30), Date.UTC(2026, 2, 29, 0, 30), 0]);
  });

  it('work in the table of Sanctum 2, which has no expiry', async () => {
    const { who } = await start({}, { dataSource: await withTable({ expiry: false }) });
    expect(await who('1|first')).toEqual([1]);
  });

  it('are listed beside ours, with their last use, and revoked by their owner only', async () => {
    const { who, add, auth, client } = await start();
    const api = auth.guard('api');
    await add(2, 'expired', { expires_at: inUtc(-MINUTE) });
    await add(3, 'phone', { created_at: inUtc(-MINUTE) });
    const ours = await api.issue({ id: 1 }, { name: 'ours' });
    expect(await who('first', ours.plainText)).toEqual([1, 1]);
    expect(await api.tokens({ id: 1 })).toMatchObject([
      { id: '1', name: 'first', abilities: ['*'], expiresAt: null, lastUsedAt: expect.any(Date) },
      { id: '3', lastUsedAt: null },
      { id: ours.id },
    ]);
    expect([
      await api.revoke({ id: 2 }, '1'),
      await api.revoke({ id: 1 }, '1x'),
      await api.revoke({ id: 1 }, '1'),
    ]).toEqual([false, false, true]);
    const { result } = await run(own(client('3|phone')), async (inside) => {
      const current = await inside.guard('api').currentToken();
      await inside.guard('api').logout();
      return current;
    });
    expect(result).toMatchObject({ id: '3', name: 'phone' });
    expect(await who('first', 'phone', ours.plainText)).toEqual([401, 401, 1]);
  });

  it('end with a password reset', async () => {
    const { who, add, api, nextToken } = await start();
    await add(2, 'bob', { tokenable_id: 2 });
    await api().post('/forgot-password', { email: ANN.email });
    await api().post('/reset-password', { token: await nextToken(), ...newPassword() });
    expect(await who('first', 'bob')).toEqual([401, 2]);
  });

  it('are forgotten with their user, through any provider of that table', async () => {
    const { who, auth } = await start();
    await auth.guard('admin').forgetUser({ id: 1 });
    expect(await who('first')).toEqual([1]);
    await auth.guard('staff').forgetUser({ id: 1 });
    expect(await who('first')).toEqual([401]);
  });

  it('belong to the tenant whose database has them, and are refused where tenants share ids', async () => {
    const guards = {
      web: sessionGuard({ provider: 'users' }),
      api: accessTokenGuard({ provider: 'users', sanctum: { userType: USER } }),
    };
    const seed = await seedTenants('a database each');
    await withTable({ into: seed.sources.get('acme') });
    const { browser } = await startTenants(seed, { auth: { guards } });
    const ask = (tenant: string) => whose(browser(), tenant, '/api/me', bearer('1|first'));
    expect([await ask('acme'), await ask('bolt'), await ask('nobody')]).toEqual(['acme', 401, 401]);
    await expect(startTenants('a column', { auth: { guards } })).rejects.toThrow('a token names no tenant');
  });

  it.each(PROVIDER_KINDS)(
    "belong to their user's tenant where tenants share a table, on the %s provider",
    async (kind) => {
      const central = await withTable();
      await addToken(central, 2, 'second', { tokenable_id: 2 });
      await sql(central, "UPDATE users SET name = CASE id WHEN 1 THEN 'acme' ELSE 'bolt' END");
      const guards = {
        web: sessionGuard({ provider: 'users' }),
        api: accessTokenGuard({ provider: 'users', sanctum: { userType: USER } }),
      };
      const providers = { users: PROVIDERS[kind]({ tenantColumn: 'name' }) };
      const { browser, auth } = await startApp({
        dataSource: central,
        auth: { guards, providers, tenant: (request) => request.header('x-tenant') },
      });
      const ask = (tenant: string, token = '1|first') => whose(browser(), tenant, '/api/me', bearer(token));
      expect([await ask('bolt'), await ask('ACME'), await ask('acme', '2|second')]).toEqual([401, 401, 401]);

      // A bare id, as from a URL, does not say whose user it names.
      const [ann, away] = [{ id: 1 }, auth.forTenant('bolt').guard('api')];
      expect([await away.tokens(ann), await away.revoke(ann, '1')]).toEqual([[], false]);
      await away.revokeTokens(ann);
      await away.forgetUser(ann);
      expect(await ask('acme')).toBe('acme');

      const home = auth.forTenant('acme').guard('api');
      expect(await home.tokens(ann)).toMatchObject([{ id: '1' }]);
      await sql(central, 'DELETE FROM users WHERE id = 1');
      await home.forgetUser(ann);
      expect(await sql(central, 'SELECT name FROM personal_access_tokens')).toEqual([{ name: 'second' }]);
    },
  );

  it('get 503 while their table cannot be read', async () => {
    const { who, dataSource } = await start();
    await sql(dataSource, 'DROP TABLE personal_access_tokens');
    expect(await who('first')).toEqual([503]);
  });

  it('have their set-up checked at start-up', async () => {
    await start({ userType: 'AppModelsUser' });
    expect(logs.lines).toEqual([
      expect.stringContaining(`matches no token. "personal_access_tokens" has tokens of: ${USER}.`),
    ]);
    await expect(start({ table: 'tokens' })).rejects.toThrow('finds no table "tokens"');
    await expect(start({ userType: [] })).rejects.toThrow('sanctum.userType');
    await expect(start({ timezone: 'Tokyo' })).rejects.toThrow('is no time zone');
  });
});
