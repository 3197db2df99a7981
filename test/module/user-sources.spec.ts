import { describe, expect, it } from 'vitest';
import { TwoFactor } from '../../src/accounts/index.js';
import {
  accessTokenGuard,
  AuditLog,
  databaseProvider,
  sessionGuard,
  Suspensions,
  type AuthModuleOptions,
  type Credentials,
} from '../../src/index.js';
import { startAccounts } from '../e2e/accounts/support.js';
import { PROVIDERS, startApp } from '../support/app.js';
import { logs } from '../support/lifecycle.js';
import { bearer } from '../support/pairs.js';
import { ANN, BOB, seededDataSource } from '../support/users.js';

const KEY = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
const PEOPLE = [ANN, BOB].map((one, index) => ({ id: index + 1, ...one }));
const ann = PEOPLE[0]!;

const own = (userSource?: unknown) => ({
  useValue: {
    userSource: userSource as string,
    retrieveById: (id: unknown) => PEOPLE.find((one) => one.id === id),
    retrieveByCredentials: ({ email }: Credentials) => PEOPLE.find((one) => one.email === email),
    validateCredentials: (user: any, { password }: Credentials) => user.password === password,
    updatePassword: () => false,
  },
});
const guards = {
  web: sessionGuard({ provider: 'users' }),
  second: sessionGuard({ provider: 'others' }),
  api: accessTokenGuard({ provider: 'others' }),
};
const ONLY_TWO_FACTOR = { registration: undefined, passwordReset: false, emailVerification: false };

async function start(
  providers: AuthModuleOptions['providers'],
  dataSource?: any,
  guard = 'web',
  suspension = false,
) {
  const auth = { guards, providers, audit: true, suspension };
  const app = await startAccounts({ ...ONLY_TWO_FACTOR, guard }, { dataSource, auth });
  /** Who a right password alone makes of a browser on that guard. */
  async function byPassword(name: string, credentials = ANN) {
    const browser = app.api();
    await browser.post('/own/login', { ...credentials, guard: name });
    return browser.who(`/${name}/me`);
  }
  return { ...app, byPassword, enrol: () => app.nest.get(TwoFactor).import(ann, KEY) };
}

describe.each([
  ["two of the app's own", (source?: string) => ({ users: own(source), others: own(source) })],
  [
    "a built-in one and the app's own",
    (userSource?: string) => ({ users: PROVIDERS.entity({ userSource }), others: own(userSource) }),
  ],
])('providers with one userSource (%s)', (_, providers) => {
  it('both ask for the second factor', async () => {
    const app = await start(providers('people'));
    await app.enrol();
    const answers = [app.byPassword('web'), app.byPassword('second'), app.byPassword('second', BOB)];
    expect([await Promise.all(answers), logs.lines]).toEqual([[401, 401, 2], []]);
  });

  it("end each other's logins and tokens, and share a history until the user is forgotten", async () => {
    const app = await start(providers('people'));
    const browser = app.api();
    await browser.post('/own/login', { ...ANN, guard: 'second' });
    const { plainText } = await app.auth.guard('api').issue(ann, { name: 'cli' });
    const history = async () => (await app.nest.get(AuditLog).list({ user: ann })).map(({ type }) => type);
    expect(await history()).toEqual(['apiTokenCreated', 'login']);
    await app.auth.logoutEverywhere(ann);
    await app.auth.revokeTokens(ann);
    const answers = [await browser.who('/second/me'), await app.browser(bearer(plainText)).who('/api/me')];
    await app.auth.forgetUser(ann);
    expect([answers, await history(), await app.nest.get(AuditLog).list()]).toEqual([[401, 401], [], []]);
  });

  it('share a suspension, whichever of them begins and lifts it', async () => {
    const app = await start(providers('people'), undefined, 'web', true);
    const suspensions = app.nest.get(Suspensions);
    const browser = app.api();
    await browser.post('/own/login', { ...ANN, guard: 'second' });
    const answers = async () => [
      await browser.who('/second/me'),
      await app.byPassword('web'),
      await app.byPassword('second'),
    ];
    await suspensions.suspend(ann);
    expect(await answers()).toEqual([401, 401, 401]);
    await suspensions.lift(ann, { guard: 'second' });
    expect(await answers()).toEqual([401, 1, 1]);
  });

  it.each(['web', 'second'])('find what was filed before they had one (by the guard %s)', async (guard) => {
    const dataSource = await seededDataSource();
    const before = await start(providers(), dataSource, guard);
    await before.enrol();
    const { plainText } = await before.auth.guard('api').issue(ann, { name: 'cli' });
    const app = await start(providers('people'), dataSource, guard === 'web' ? 'second' : 'web');
    const token = () => app.browser(bearer(plainText)).who('/api/me');
    expect([await app.byPassword('web'), await app.byPassword('second'), await token()]).toEqual([
      401, 401, 1,
    ]);
    await app.auth.forgetUser(ann);
    expect([await app.byPassword('second'), await token()]).toEqual([1, 401]);
  });

  it('are suspected at start-up while they have none', async () => {
    await start(providers());
    expect(logs.lines).toContainEqual(
      expect.stringMatching(/"others" has the same users as "users".*userSource/),
    );
  });
});

describe('providers', () => {
  it('with different sources keep their users apart, and start-up says nothing', async () => {
    const app = await start({ users: own('staff'), others: own('customers') });
    await app.enrol();
    expect([await app.byPassword('web'), await app.byPassword('second'), logs.lines]).toEqual([401, 1, []]);
  });

  it('that are one object under two names need none', async () => {
    const both = own();
    const app = await start({ users: both, others: both });
    await app.enrol();
    expect([await app.byPassword('second'), logs.lines]).toEqual([401, []]);
  });

  it.each([
    ['must be a name', { users: own(() => 'people'), others: own('people') }],
    [
      'which reads the same table',
      { users: PROVIDERS.entity({ userSource: 'people' }), others: databaseProvider({ table: 'users' }) },
    ],
  ])('stop start-up with: %s', async (message, providers) => {
    await expect(startApp({ auth: { guards, providers } })).rejects.toThrow(message);
  });
});
