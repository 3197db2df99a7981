import { createCipheriv, createHmac, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn, type DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { TwoFactor, type FortifyOptions } from '../../src/accounts/index.js';
import { databaseProvider, entityProvider, sessionGuard } from '../../src/index.js';
import { totp } from '../e2e/accounts/authenticator.js';
import { startAccounts } from '../e2e/accounts/support.js';
import { PROVIDER_KINDS, run, startApp, type AppOptions } from '../support/app.js';
import { createDataSource, sql } from '../support/database.js';
import { logs, travel } from '../support/lifecycle.js';
import { ANN, BOB, hashOf, seededDataSource } from '../support/users.js';

interface Recording {
  appKey: string;
  secret: string;
  recoveryCodes: string[];
  two_factor_secret: string;
  two_factor_recovery_codes: string;
}

const recorded: Recording[] = JSON.parse(readFileSync('test/laravel/recordings/two-factor.json', 'utf8'));
const sample = recorded[0]!;
const { appKey, secret, recoveryCodes } = sample;
const OTHER = 'JBSWY3DPEHPK3PXP';

/** As Laravel's `encrypt()`. */
function encrypt(text: string, mode: 'cbc' | 'gcm' = 'cbc') {
  const key = Buffer.from(appKey.slice(7), 'base64');
  const iv = randomBytes(mode === 'cbc' ? 16 : 12).toString('base64');
  const cipher = createCipheriv(`aes-256-${mode}` as 'aes-256-gcm', key, Buffer.from(iv, 'base64'));
  const value = Buffer.concat([cipher.update(`s:${text.length}:"${text}";`), cipher.final()]).toString(
    'base64',
  );
  const proof =
    mode === 'cbc'
      ? {
          mac: createHmac('sha256', key)
            .update(iv + value)
            .digest('hex'),
          tag: '',
        }
      : { mac: '', tag: cipher.getAuthTag().toString('base64') };
  return btoa(JSON.stringify({ iv, value, ...proof }));
}

const set = (dataSource: DataSource, column: string, value: string | null) =>
  sql(dataSource, `UPDATE users SET two_factor_${column} = ? WHERE id = 1`, value);

/** Ann has a factor in Fortify. `confirmed: undefined` leaves that column out. */
async function withFactor(
  { confirmed, from = sample }: { confirmed?: boolean; from?: Recording } = { confirmed: true },
) {
  const dataSource = await seededDataSource();
  const add = (column: string) => sql(dataSource, `ALTER TABLE users ADD two_factor_${column} NULL`);
  await add('secret TEXT');
  await add('recovery_codes TEXT');
  if (confirmed !== undefined) await add('confirmed_at TIMESTAMP');
  if (confirmed) await set(dataSource, 'confirmed_at', '2024-05-01 10:00:00');
  await set(dataSource, 'secret', from.two_factor_secret);
  await set(dataSource, 'recovery_codes', from.two_factor_recovery_codes);
  return dataSource;
}

async function start(fortify: Partial<FortifyOptions> = {}, options: AppOptions = {}) {
  const dataSource = options.dataSource ?? (await withFactor());
  const app = await startAccounts(
    { twoFactor: { fortify: { appKey, ...fortify } }, throttle: { codes: { limit: 50, window: '1m' } } },
    { ...options, dataSource },
  );
  // So that no test runs across the end of a step.
  travel(30_000 - (Date.now() % 30_000));
  return {
    ...app,
    twoFactor: app.nest.get(TwoFactor),
    isAsked: async (user = ANN) => (await app.api().post('/login', user)).body.two_factor,
    answer: async (body: object) => {
      const client = app.api();
      expect((await client.post('/login', ANN)).body).toEqual({ two_factor: true });
      return (await client.post('/two-factor-challenge', body)).status;
    },
  };
}

describe("Fortify's second factors", () => {
  it.each(recorded.map((from, index) => [index, PROVIDER_KINDS[index % 2]!, from] as const))(
    'are asked for, and take each code once: recording %i on the %s provider',
    async (_, provider, from) => {
      const dataSource = await withFactor({ confirmed: true, from });
      const before = await sql(dataSource, 'SELECT * FROM users');
      const { answer, isAsked } = await start({ appKey: from.appKey }, { provider, dataSource });
      expect(await isAsked(BOB)).toBe(false);
      for (const body of [{ code: totp(from.secret) }, { recovery_code: from.recoveryCodes[3] }])
        expect([await answer(body), await answer(body)]).toEqual([204, 422]);
      expect(await answer({ code: totp(OTHER) })).toBe(422);
      expect([await sql(dataSource, 'SELECT * FROM users'), logs.lines]).toEqual([before, []]);
    },
  );

  it('let one of five that race with a recovery code in', async () => {
    const { answer } = await start();
    const statuses = await Promise.all(
      Array.from({ length: 5 }, () => answer({ recovery_code: recoveryCodes[0] })),
    );
    expect(statuses.toSorted((a, b) => a - b)).toEqual([204, 422, 422, 422, 422]);
  });

  it('count unconfirmed only where the table cannot tell, or Fortify never confirmed', async () => {
    const dataSource = await withFactor({ confirmed: false });
    expect(await (await start({}, { dataSource })).isAsked()).toBe(false);
    expect(logs.lines).toEqual([expect.stringContaining('so none counts')]);
    expect(await (await start({ confirm: false }, { dataSource })).isAsked()).toBe(true);
    expect(await (await start({}, { dataSource: await withFactor({}) })).isAsked()).toBe(true);
  });

  it('stay off once turned off here, until the user sets a new one up in Laravel', async () => {
    const { twoFactor, isAsked, answer, dataSource, types, close } = await start();
    await twoFactor.disable({ id: 1 });
    expect([await isAsked(), types().includes('twoFactorDisabled')]).toEqual([false, true]);
    await set(dataSource, 'secret', encrypt(secret));
    expect(await isAsked()).toBe(false);
    await set(dataSource, 'secret', encrypt(OTHER, 'gcm'));
    expect(await answer({ code: totp(OTHER) })).toBe(204);
    await twoFactor.disable({ id: 1 });
    await close();
    expect(await (await start({}, { dataSource })).isAsked()).toBe(false);
  });

  it('follow a Laravel app that still runs, and give no spent code back', async () => {
    const { answer, dataSource } = await start();
    const [here, there, ...rest] = recoveryCodes;
    expect(await answer({ recovery_code: here })).toBe(204);
    await set(
      dataSource,
      'recovery_codes',
      encrypt(JSON.stringify([here, 'aaaaabbbbb-cccccddddd', ...rest])),
    );
    for (const [recovery_code, status] of [
      [here, 422],
      [there, 422],
      ['aaaaabbbbb-cccccddddd', 204],
      [rest[0], 204],
    ])
      expect(await answer({ recovery_code })).toBe(status);
    await set(dataSource, 'secret', encrypt(OTHER));
    expect([await answer({ code: totp(secret) }), await answer({ code: totp(OTHER) })]).toEqual([422, 204]);
    expect(await answer({ recovery_code: here })).toBe(422);
  });

  it('never replace a factor that was set up here', async () => {
    const { answer, twoFactor, dataSource } = await start();
    await twoFactor.import({ id: 1 }, OTHER);
    await set(dataSource, 'secret', encrypt('MFRGGZDFMZTWQ2LK'));
    for (const body of [
      { code: totp(secret) },
      { code: totp('MFRGGZDFMZTWQ2LK') },
      { recovery_code: recoveryCodes[0] },
    ])
      expect(await answer(body)).toBe(422);
    expect(await answer({ code: totp(OTHER) })).toBe(204);
  });

  it('outlast their columns once they are copied', async () => {
    const { twoFactor, dataSource, close } = await start();
    await twoFactor.reencrypt({ id: 1 });
    await close();
    await sql(dataSource, 'ALTER TABLE users DROP COLUMN two_factor_secret');
    await expect(start({}, { dataSource })).rejects.toThrow('finds no column "two_factor_secret"');
    const client = (await startAccounts({}, { dataSource })).api();
    await client.post('/login', ANN);
    expect((await client.post('/two-factor-challenge', { code: totp(secret) })).status).toBe(204);
  });

  it('let nobody in under a wrong key, and work once the right one is listed', async () => {
    const wrong = `base64:${randomBytes(32).toString('base64')}`;
    const { answer, dataSource } = await start({ appKey: wrong });
    expect(logs.lines).toEqual([expect.stringContaining('does not open "two_factor_secret"')]);
    expect([await answer({ code: totp(secret) }), await answer({ recovery_code: recoveryCodes[0] })]).toEqual(
      [503, 503],
    );
    expect(
      await (await start({ appKey: [wrong, appKey] }, { dataSource })).answer({ code: totp(secret) }),
    ).toBe(204);
    await expect(start({ appKey: undefined }, { dataSource })).rejects.toThrow('is no Laravel key');
  });

  it('are named at start-up if nothing reads them, with or without Accounts', async () => {
    const dataSource = await withFactor();
    const warnings = () => logs.lines.splice(0).filter((line) => line.includes('TWO-FACTOR IS NOT CHECKED'));
    await startApp({ dataSource });
    expect(warnings()).toHaveLength(1);
    await startAccounts({}, { dataSource });
    expect(warnings()).toHaveLength(1);
    const users = databaseProvider({ table: 'users', columns: { keep: ['two_factor_secret'] } });
    await startApp({
      dataSource,
      auth: { guards: { web: sessionGuard({ provider: 'users' }) }, providers: { users } },
    });
    await set(dataSource, 'secret', null);
    await startApp({ dataSource });
    expect(warnings()).toEqual([]);
  });
});

@Entity('members')
class Member {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') email!: string;
  @Column('varchar') password!: string;
  @Column('varchar', { name: 'two_factor_secret' }) totp!: string;
  @Column('varchar') reset_password_token!: string;
  @Column('varchar') SecurityStamp!: string;
  @Column('varchar') confirmation_token!: string;
  @ManyToOne(() => Member) @JoinColumn({ name: 'boss_id' }) boss!: Member;
}

describe("other frameworks' secret columns", () => {
  const columns = { keep: ['confirmation_token'] };

  it.each([
    ['a table', databaseProvider({ table: 'members', columns })],
    ['an entity', entityProvider({ entity: Member, columns })],
    ['an entity with relations', entityProvider({ entity: Member, columns, relations: ['boss'] })],
  ])("stay out of answers, copies and logs, and the app's code still reads them: %s", async (_, users) => {
    const dataSource = await createDataSource({ entities: [Member] });
    const secrets = {
      totp: 'hush-1',
      reset_password_token: 'hush-2',
      SecurityStamp: 'hush-3',
      confirmation_token: 'kept',
    };
    const row = { password: hashOf(ANN.password), ...secrets };
    await dataSource.getRepository(Member).insert({ id: 2, email: BOB.email, ...row });
    await dataSource.getRepository(Member).insert({ id: 1, email: ANN.email, ...row, boss: { id: 2 } });
    const app = await startApp({
      dataSource,
      auth: { guards: { web: sessionGuard({ provider: 'users' }) }, providers: { users: users as never } },
    });
    const browser = await app.login();
    const user = (await run(browser, (auth) => auth.user())).result as Member;
    for (const shown of [
      (await browser.get('/web/me')).text,
      inspect(user),
      JSON.stringify(Object.entries(user)),
    ]) {
      expect(shown).toContain('kept');
      expect(shown).not.toContain('hush');
    }
    expect(user.reset_password_token).toBe('hush-2');
  });
});
