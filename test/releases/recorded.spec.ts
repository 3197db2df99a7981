import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { totp } from '../e2e/accounts/authenticator.js';
import { newPassword } from '../e2e/accounts/support.js';
import type { Browser } from '../support/browser.js';
import { sql } from '../support/database.js';
import { STORE } from '../support/environment.js';
import { MINUTE, pause, SECOND, travel } from '../support/lifecycle.js';
import { ANN, BOB, hashOf } from '../support/users.js';
import { firstRelease } from './first-release.js';
import { KEY, startInstance, thisRelease, type Instance } from './instance.js';
import { LARAVEL_COOKIE, laravelCookie } from './laravel-cookie.js';
import { createSite, type Site } from './site.js';

// All that the first release stores, as it stored it. Never change a recording. TEST_RECORD=1 makes one that is missing.
const FILE = `test/module/stored-v1-${STORE}.json`;
const KINDS =
  'challenge laravel login rehash reset_link session sign_up token totp totp_setup verified verify_link';
const CAT = { email: 'cat@example.test', password: 'cat-secret' };
const DAN = { email: 'dan@example.test', password: 'dan-secret' };

/** Ann has a second factor, Bob is setting one up, Cat has asked for links, and Dan is locked out. */
async function record() {
  const site = await createSite();
  const catHash = hashOf(CAT.password);
  const insert = 'INSERT INTO users (email, password, remember_token) VALUES (?, ?, ?)';
  await sql(site.dataSource, insert, CAT.email, catHash, 'from-laravel');
  await sql(site.dataSource, insert, DAN.email, hashOf(DAN.password), null);
  const signUp = pause();
  const app = await startInstance(firstRelease(), {
    dataSource: site.dataSource,
    auth: (release) => ({ store: site.storeFor(release), hashing: { rounds: 5 } }),
    accounts: { registration: { create: signUp.wait } },
  });
  const logIn = async (body: object) => {
    const browser = app.client();
    await browser.post('/login', body);
    return browser;
  };
  const fromLaravel = (browser = app.client()) => (
    browser.cookies.set(LARAVEL_COOKIE, laravelCookie(3, 'from-laravel', catHash)),
    browser
  );

  const remembered = (await logIn({ ...BOB, remember: true })).dropSession();
  await remembered.who('/web');
  const bob = await logIn(BOB);
  await bob.post('/user/confirm-password', BOB);
  const { secretKey } = (await bob.post('/user/two-factor-authentication')).body;
  const pendingCodes = (await bob.get('/user/two-factor-recovery-codes')).body;

  const recoveryCodes = await app.twoFactor().import({ id: 1 }, KEY);
  const usedCode = totp(KEY);
  expect([
    await app.passes({ code: usedCode }),
    await app.passes({ recovery_code: recoveryCodes[0] }),
  ]).toEqual([true, true]);
  const challenged = await logIn(ANN);
  await app.verification().markVerified({ id: 1, email: ANN.email });
  const token = await app.auth
    .guard('api')
    .issue({ id: 1 }, { name: 'cli', abilities: ['read'], expiresIn: '30d' });

  const spentLaravel = fromLaravel();
  const cat = spentLaravel.copy();
  await cat.post('/email/verification-notification');
  const verifyLink = await app.linkTo('/email/verify/');
  await cat.post('/logout');
  await app.client().post('/forgot-password', CAT);
  const resetLink = await app.linkTo('/reset-password/');
  for (let tries = 0; tries < 5; tries++) await logIn({ ...DAN, password: 'wrong' });

  const signingUp = app
    .client()
    .post('/register', { email: 'eve@example.test', name: 'Eve', ...newPassword() });
  await signUp.reached;
  const stored = { users: await sql(site.dataSource, 'SELECT * FROM users'), store: await site.dump() };
  signUp.release();
  await signingUp;
  const browsers = { remembered: remembered.dropSession(), bob, challenged, spentLaravel };
  const cookies = Object.fromEntries(Object.entries(browsers).map(([name, one]) => [name, [...one.cookies]]));
  return {
    at: Date.now(),
    cookies,
    secretKey,
    pendingCodes,
    recoveryCodes,
    usedCode,
    token,
    verifyLink,
    resetLink,
    ...stored,
  };
}

let recording: Awaited<ReturnType<typeof record>>;

async function restore(): Promise<Site> {
  if (process.env.TEST_RECORD && !existsSync(FILE)) writeFileSync(FILE, JSON.stringify(await record()));
  recording = JSON.parse(readFileSync(FILE, 'utf8'));
  travel(recording.at + SECOND - Date.now());
  const site = await createSite();
  await site.load(recording.users, recording.store);
  return site;
}

const browserOf = (app: Instance, name: string): Browser =>
  Object.assign(app.client(), { cookies: new Map(recording.cookies[name]) });
const tokenOf = (link: string) => link.split('/').pop()!.split('?')[0];

async function expectLastingRecords(app: Instance) {
  expect(await browserOf(app, 'spentLaravel').who('/web')).toBe(401);
  const [spent, unused] = recording.recoveryCodes;
  expect(await app.passes({ code: recording.usedCode })).toBe(false);
  expect(await app.passes({ recovery_code: spent })).toBe(false);
  expect(await app.passes({ recovery_code: unused })).toBe(true);
  expect(await app.passes({ code: totp(KEY, 1) })).toBe(true);
  expect(await app.verification().isVerified({ id: 1, email: ANN.email })).toBe(true);
  expect(await app.verification().isVerified({ id: 2, email: BOB.email })).toBe(false);
  expect(await app.whoHas(recording.token)).toBe(1);
  expect(await app.auth.guard('api').tokens({ id: 1 })).toMatchObject([{ name: 'cli', abilities: ['read'] }]);
}

describe(`what the first release stored in ${STORE}`, () => {
  it('holds every kind', async () => {
    await restore();
    const keys = JSON.stringify(recording.store);
    expect(KINDS.split(' ').filter((kind) => !new RegExp(`(record:|"id":")${kind}:`).test(keys))).toEqual([]);
  });

  it('opens: second factors, verified marks, tokens and spent Laravel cookies', async () => {
    await expectLastingRecords(await (await restore()).start(thisRelease));
  });

  it('opens after a rename of the provider and a new, empty store, though nobody had read it', async () => {
    const site = await restore();
    await (await site.start(thisRelease)).close();
    await expectLastingRecords(
      await site.start(thisRelease, 'members', ({ memoryStore }) => ({ store: memoryStore() })),
    );
  });

  it('opens after its copies have left the store', async () => {
    const site = await restore();
    await expectLastingRecords(await site.start(thisRelease, 'users', () => ({ lastingCopies: false })));
  });

  it('opens: sessions, logins, their index, and cookies', async () => {
    const app = await (await restore()).start(thisRelease);
    expect(await app.auth.logins({ id: 2 })).toHaveLength(2);
    expect(await browserOf(app, 'bob').who('/sensitive')).toBe(2);
    expect(await browserOf(app, 'remembered').who('/web')).toBe(2);
    await app.auth.logoutEverywhere({ id: 2 });
    expect(await browserOf(app, 'bob').who('/web')).toBe(401);
  });

  it('opens: a challenge, and a set-up with the codes that its browser holds', async () => {
    const app = await (await restore()).start(thisRelease);
    const challenged = browserOf(app, 'challenged');
    await challenged.post('/two-factor-challenge', { code: totp(KEY, 1) });
    expect(await challenged.who('/web')).toBe(1);
    const code = totp(recording.secretKey);
    const confirmed = await browserOf(app, 'bob').post('/user/confirmed-two-factor-authentication', { code });
    expect(confirmed.body).toMatchObject({ recoveryCodes: recording.pendingCodes });
    expect(await app.owesCode(BOB)).toBe(true);
  });

  it('opens: mailed links', async () => {
    const app = await (await restore()).start(thisRelease);
    const verified = await app.client().post('/email/verify', { token: tokenOf(recording.verifyLink) });
    expect([verified.status < 300, await app.verification().isVerified({ id: 3, email: CAT.email })]).toEqual(
      [true, true],
    );
    const password = newPassword();
    await app.client().post('/reset-password', { token: tokenOf(recording.resetLink), ...password });
    expect(await app.owesCode({ ...CAT, password: password.password })).toBe(false);
  });

  it('opens: counters', async () => {
    const app = await (await restore()).start(thisRelease);
    expect(await app.owesCode(DAN)).toBe(429);
    travel(MINUTE);
    expect(await app.owesCode(DAN)).toBe(false);
  });
});
