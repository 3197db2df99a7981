import { ConflictException } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import { getUserProviderToken } from '../../../src/index.js';
import { PROVIDER_KINDS } from '../../support/app.js';
import { sql } from '../../support/database.js';
import { logs, MINUTE, travel } from '../../support/lifecycle.js';
import { ANN, hashOf, seededDataSource, User } from '../../support/users.js';
import { CAT, newPassword, startAccounts, submit, visible, who, type AccountsApp } from './support.js';

const UNVERIFIED = { emailVerification: false };
const countUsers = (app: AccountsApp) => app.dataSource.getRepository(User).count({ withDeleted: true });

describe.each(PROVIDER_KINDS)('signing up on the %s provider', (provider) => {
  it('stores a clean address and logs the user in', async () => {
    const app = await startAccounts(UNVERIFIED, { provider });
    const client = app.api();
    expect(
      (await client.post('/register', { ...CAT, email: ' Ｃat@Example.TEST ', name: 'Cat' })).status,
    ).toBe(201);
    expect((await client.get('/web/me')).body).toMatchObject({ id: 3, email: CAT.email, name: 'Cat' });
    expect(app.types()).toEqual(['registered', 'login', 'authenticated', 'authenticated']);
    expect((await client.post('/register', CAT)).body.code).toBe('already_authenticated');
    expect((await app.api().post('/register', CAT)).body.errors).toEqual({
      email: ['This is already taken.'],
    });
  });

  it('with verification on, answers a known and a new address alike, and tells only the mailbox', async () => {
    const app = await startAccounts({}, { provider });
    for (const [open, email] of [
      [app.api, 'cat@example.test'],
      [app.pages, 'dan@example.test'],
    ] as const) {
      const [known, fresh] = [open(), open()];
      const reply = await submit(known, '/register', { ...CAT, email: ANN.email });
      expect(visible(await submit(fresh, '/register', { ...CAT, email }))).toEqual(visible(reply));
      expect([reply.status < 400, await who(known), await who(fresh)]).toEqual([true, 401, 401]);
    }
    await app.login(ANN);
    await app.close();
    expect(app.mails.map(({ to, subject }) => `${to} ${subject}`).sort()).toEqual([
      'ann@example.test You already have an account',
      'cat@example.test Verify your e-mail address',
      'dan@example.test Verify your e-mail address',
    ]);
  });

  it("treats a deleted user's address as taken, without a 500", async () => {
    const app = await startAccounts({}, { provider });
    await app.dataSource.getRepository(User).softDelete(1);
    expect((await app.api().post('/register', { ...CAT, email: ANN.email })).status).toBe(201);
    expect(await countUsers(app)).toBe(2);
  });
});

describe('signing up', () => {
  it('makes one account of parallel sign-ups, even without a unique index', async () => {
    const dataSource = await seededDataSource();
    let id = 1;
    const create = async ({ email, passwordHash }: any) => {
      await new Promise((resolve) => setTimeout(resolve, 30));
      await sql(dataSource, 'INSERT INTO admins VALUES (?, ?, ?)', ++id, email, passwordHash);
    };
    const app = await startAccounts(
      { ...UNVERIFIED, guard: 'admin', registration: { create } },
      { dataSource },
    );
    const replies = await Promise.all([1, 2, 3, 4].map(() => app.api().post('/register', CAT)));
    expect(replies.map(({ status }) => status).sort((a, b) => a - b)).toEqual([201, 422, 422, 422]);
    expect(await sql(dataSource, 'SELECT id FROM admins')).toHaveLength(2);
  });

  it('asks for the login column too, and reports a duplicate in any unique column on its field', async () => {
    const app = await startAccounts({ username: 'user_code' });
    await sql(app.dataSource, 'CREATE UNIQUE INDEX one_name ON users (name)');
    const errorsOf = async (body: object) =>
      Object.keys((await app.api().post('/register', { ...CAT, ...body })).body.errors ?? {});
    expect(await errorsOf({})).toEqual(['user_code']);
    expect(await errorsOf({ user_code: 'U001' })).toEqual(['user_code']);
    expect(await errorsOf({ user_code: 'U003', name: 'Bob' })).toEqual(['name']);
    expect(await errorsOf({ user_code: ' U003 ', name: 'Cat' })).toEqual([]);
    await app.login({ user_code: 'U003', password: CAT.password });
  });

  it('refuses what is not one address, and values that a database cannot hold', async () => {
    const app = await startAccounts();
    const emails = [
      '',
      'cat',
      'a@b.test,c@d.test',
      'a@b.test\r\nBcc: c@d.test',
      'Cat <a@b.test>',
      'a@b..test',
      'a\0@b.test',
      `${'a'.repeat(250)}@b.test`,
      ['a@b.test'],
      { a: 1 },
    ];
    for (const email of emails)
      expect(
        Object.keys((await app.api().post('/register', { ...CAT, email })).body.errors),
        JSON.stringify(email),
      ).toEqual(['email']);
    for (const name of ['a\0', 'a'.repeat(256)])
      expect((await app.api().post('/register', { ...CAT, name })).body.errors).toHaveProperty('name');
    expect(await countUsers(app)).toBe(2);
  });

  it('keeps a name with markup or a line break out of mails, and as text in pages', async () => {
    const name = '<script>x</script>\r\nBcc: eve@example.test';
    const dataSource = await seededDataSource();
    const create = ({ email, passwordHash, input }: any) =>
      dataSource.getRepository(User).insert({ ...input, email, password: passwordHash });
    const app = await startAccounts(
      { registration: { create, fields: [{ name: 'name', label: 'Name' }] } },
      { dataSource },
    );
    const refused = await submit(app.pages(), '/register', { name });
    expect(refused.text).toContain('&lt;script&gt;x');
    expect(refused.text).not.toContain('<script');
    await submit(app.pages(), '/register', { ...CAT, name, role: '9' });
    expect(JSON.stringify(await app.nextMail())).not.toMatch(/<script|eve@/);
    expect(await dataSource.getRepository(User).findOneBy({ id: 3 })).toMatchObject({ name, role: 1 });
  });

  it('is throttled by address, and a mistyped form does not count', async () => {
    const app = await startAccounts({ throttle: { signUps: { limit: 2 } } }, { trustProxy: true });
    const signUp = async (email: string, ip: string) =>
      (await app.api({ 'x-forwarded-for': ip }).post('/register', { ...CAT, email })).status;
    const statuses = [];
    for (const [index, email] of ['typo', 'a@x.test', 'b@x.test', 'c@x.test'].entries())
      statuses.push(await signUp(email, `2001:db8::${index + 1}`));
    expect(statuses).toEqual([422, 201, 201, 429]);
    expect(await signUp('c@x.test', '192.0.2.1')).toBe(201);
    travel(10 * MINUTE);
    expect(await signUp('d@x.test', '2001:db8::1')).toBe(201);
  });

  it('answers 500 if create fails, logs no hash, and works the next time', async () => {
    const dataSource = await seededDataSource();
    let table = 'missing';
    const create = ({ email, passwordHash }: any) =>
      sql(dataSource, `INSERT INTO ${table} (email, password) VALUES (?, ?)`, email, passwordHash);
    const app = await startAccounts({ registration: { create } }, { dataSource });
    expect((await app.api().post('/register', CAT)).status).toBe(500);
    expect(logs.lines.join()).toContain('missing');
    expect(logs.lines.join()).not.toContain('$2');
    table = 'users';
    expect((await app.api().post('/register', CAT)).status).toBe(201);
  });

  it.each([
    ['its parameters', (hash) => Object.assign(new Error('Refused.'), { parameters: [hash] })],
    ['the failing row', (hash) => Object.assign(new Error('Refused.'), { detail: `Row (3, ${hash}).` })],
    ['its message', (hash) => new Error(`Refused. params: ${hash}`)],
    ['its cause', (hash) => new Error('Refused.', { cause: { sql: `VALUES ('${hash}')` } })],
    ['plain text', (hash) => `Refused. ${hash}`],
  ])('logs why create failed, without the hash that the error has in %s', async (_where, errorWith) => {
    const create = ({ passwordHash }) => Promise.reject(errorWith(passwordHash));
    const app = await startAccounts({ registration: { create } });
    expect((await app.api().post('/register', CAT)).status).toBe(500);
    expect(logs.lines.join()).toContain('"registration.create" failed: Refused.');
    expect(logs.lines.join()).not.toContain('$2');
  });

  it('logs no hash if the provider fails to correct one that create hashed again', async () => {
    const dataSource = await seededDataSource();
    const create = ({ email, passwordHash }) =>
      dataSource.getRepository(User).save({ email, password: hashOf(passwordHash) });
    const app = await startAccounts({ registration: { create } }, { dataSource });
    vi.spyOn(app.nest.get(getUserProviderToken('users')), 'updatePassword').mockImplementation(
      (_user, ...hashes) => Promise.reject(new Error(`Refused. params: ${hashes.join()}`)),
    );
    expect((await app.api().post('/register', CAT)).status).toBe(500);
    expect(logs.lines.join()).toContain('"updatePassword" failed: Refused.');
    expect(logs.lines.join()).not.toContain('$2');
  });

  it("passes on the app's own refusal from create, whatever caused it", async () => {
    const create = ({ passwordHash }) =>
      Promise.reject(new ConflictException('No room.', { cause: { passwordHash } }));
    const app = await startAccounts({ registration: { create } });
    const reply = await app.api().post('/register', CAT);
    expect([reply.status, reply.body.message]).toEqual([409, 'No room.']);
    expect(logs.lines.join()).not.toContain('$2');
  });

  it('logs nobody in if the row holds a password that the sign-up did not give', async () => {
    const dataSource = await seededDataSource();
    const create = ({ email }: any) =>
      dataSource.getRepository(User).insert({ email, password: hashOf('other') });
    const client = (await startAccounts({ ...UNVERIFIED, registration: { create } }, { dataSource })).api();
    await client.post('/register', CAT);
    expect(await who(client)).toBe(401);
    expect(logs.lines.join()).toContain('must store both as they are');
  });
});

describe('a new password', () => {
  it('is refused if it is short, common, guessable, breached or mistyped', async () => {
    const check = async (password: string) =>
      password === 'seen-in-a-breach' ? 'It has leaked.' : undefined;
    const app = await startAccounts({ passwords: { banned: ['Acme'], check } });
    const cases: [object, RegExp][] = [
      [newPassword('kq7#vz2'), /at least 8/],
      [newPassword('🐈🐕🐇🐁'), /at least 8/],
      [{ password: 83920174655, password_confirmation: 83920174655 }, /at least 8/],
      [newPassword('ab3 '.repeat(257)), /at most 1024/],
      ...['password', 'Password123', 'ｑｗｅｒｔｙｕｉｏｐ', 'zqzqzqzqzq'].map((one): [object, RegExp] => [
        newPassword(one),
        /too common/,
      ]),
      ...[CAT.email, 'app.example', 'i-love-ACME-a-lot'].map((one): [object, RegExp] => [
        newPassword(one),
        /too easy/,
      ]),
      [newPassword('seen-in-a-breach'), /It has leaked/],
      [{ password_confirmation: 'another password' }, /differ/],
      [{ password_confirmation: undefined }, /as "password_confirmation"/],
    ];
    for (const [body, message] of cases)
      expect(
        (await app.api().post('/register', { ...CAT, ...body })).body.errors?.password[0],
        JSON.stringify(body),
      ).toMatch(message);
  });

  it('needs no character classes, and may be long, in any script, with its spaces kept', async () => {
    const app = await startAccounts();
    for (const [index, password] of ['qzvkwmxr', ' two spaces ', 'あいうえおかきく'.repeat(8)].entries()) {
      const email = `user${index}@example.test`;
      await app.api().post('/register', { email, ...newPassword(password) });
      await app.login({ email, password });
      expect((await app.api().post('/login', { email, password: password.slice(0, -1) })).status).toBe(422);
    }
  });
});
