import { describe, expect, it } from 'vitest';
import { EmailVerification, PasswordReset, TwoFactor } from '../../../src/accounts/index.js';
import { memoryStore } from '../../../src/index.js';
import type { Browser, Reply } from '../../support/browser.js';
import { ADAPTER } from '../../support/environment.js';
import { DAY, MINUTE, travel } from '../../support/lifecycle.js';
import { FAULTS, saboteur, STORE_STATES, whileStoreIs } from '../../support/saboteur.js';
import { ANN, hashOf, User } from '../../support/users.js';
import { totp } from './authenticator.js';
import { askForCodes, heard } from './device-login.js';
import { startPasswordless } from './passwordless.js';
import { linkOf, newPassword, startAccounts, STRONG, who, type AccountsApp } from './support.js';

const KEY = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
const CHALLENGE = '/two-factor-challenge';

/** Prepares one run: the request that meets the fault, and what must hold after it. */
type Flow = (
  app: AccountsApp,
  run: number,
) => Promise<{ act: () => Promise<Reply>; check: (worked: boolean) => Promise<void> }>;

async function challenged(app: AccountsApp) {
  const client = app.api();
  expect((await client.post('/login', ANN)).body).toEqual({ two_factor: true });
  return client;
}

const answer = async (app: AccountsApp, body: object) =>
  (await (await challenged(app)).post(CHALLENGE, body)).status;
const logIn = async (app: AccountsApp, body: object) => (await app.api().post('/login', body)).status;

async function newUser(app: AccountsApp, run: number) {
  const email = `user${run}@example.test`;
  const users = app.dataSource.getRepository(User);
  await users.insert({ email, password: hashOf(ANN.password) });
  return users.findOneByOrFail({ email });
}

/** The token in the link that `service` mails to the user. */
async function mailedToken(app: AccountsApp, service: { send(user: object): unknown }, user: User) {
  const earlier = app.mails.length;
  const find = () =>
    app.mails.slice(earlier).find((mail) => mail.to === user.email && /[0-9a-f]{64}/.test(mail.text));
  service.send(user);
  await expect.poll(find, { interval: 2, timeout: 20_000 }).toBeDefined();
  return linkOf(find()!).split('/').pop()!;
}

async function confirmed(app: AccountsApp, email: string): Promise<Browser> {
  const client = await app.login({ ...ANN, email });
  await client.post('/user/confirm-password', ANN);
  return client;
}

const FLOWS: Record<string, Flow> = {
  async 'a sign-up'(app, run) {
    const form = { email: `user${run}@example.test`, ...newPassword() };
    const act = () => app.api().post('/register', form);
    return {
      act,
      async check(worked) {
        // The lock on the address may have stayed behind, and lasts half a minute.
        travel(MINUTE);
        if (!worked) expect((await act()).status).toBe(201);
        expect(await app.dataSource.getRepository(User).countBy({ email: form.email })).toBe(1);
        expect(await logIn(app, form)).toBe(200);
      },
    };
  },

  async 'a password reset'(app, run) {
    const user = await newUser(app, run);
    const [old, next] = [ANN.password, STRONG].map((password) => ({ email: user.email, password }));
    const thief = await app.login(old);
    const token = await mailedToken(app, app.nest.get(PasswordReset), user);
    const client = app.api();
    const act = () => client.post('/reset-password', { token, ...newPassword() });
    return {
      act,
      async check(worked) {
        expect(await who(client)).toBe(401);
        const state = [await logIn(app, old!), await logIn(app, next!), await who(thief)];
        if (worked || state[1] === 200)
          expect([...state, (await act()).status]).toEqual([422, 200, 401, 422]);
        else expect(state).toEqual([200, 422, user.id]);
      },
    };
  },

  async 'the verification of an address'(app, run) {
    const user = await newUser(app, run);
    const verification = app.nest.get(EmailVerification);
    const client = await app.login({ ...ANN, email: user.email });
    const verify = (token: string) => client.post('/email/verify', { token });
    const token = await mailedToken(app, verification, user);
    return {
      act: () => verify(token),
      async check(worked) {
        if (!worked && !(await verification.isVerified(user)))
          await verify(await mailedToken(app, verification, user));
        expect([await verification.isVerified(user), await who(client)]).toEqual([true, user.id]);
      },
    };
  },

  async 'the password of a user who owes a code'(app) {
    await app.nest.get(TwoFactor).import({ id: 1 }, KEY);
    const client = app.api();
    return { act: () => client.post('/login', ANN), check: async () => expect(await who(client)).toBe(401) };
  },

  async 'a two-factor code'(app) {
    await app.nest.get(TwoFactor).import({ id: 1 }, KEY);
    const client = await challenged(app);
    const code = totp(KEY);
    return {
      act: () => client.post(CHALLENGE, { code }),
      async check(worked) {
        expect(await who(client)).toBe(worked ? 1 : 401);
        if (worked) expect(await answer(app, { code })).toBe(422);
        travel(MINUTE);
        expect(await answer(app, { code: totp(KEY) })).toBe(204);
      },
    };
  },

  async 'a recovery code'(app) {
    const [recovery_code] = await app.nest.get(TwoFactor).import({ id: 1 }, KEY);
    const client = await challenged(app);
    return {
      act: () => client.post(CHALLENGE, { recovery_code }),
      async check(worked) {
        expect(await who(client)).toBe(worked ? 1 : 401);
        // It may have been the last one. It comes back once the store does, and then works once.
        const use = () => (travel(15 * MINUTE), answer(app, { recovery_code }));
        if (!worked) await expect.poll(use, { timeout: 20_000 }).toBe(204);
        expect(await use()).toBe(422);
      },
    };
  },

  async 'turning two-factor on'(app, run) {
    const user = await newUser(app, run);
    const client = await confirmed(app, user.email);
    const { secretKey } = (await client.post('/user/two-factor-authentication')).body;
    return {
      act: () => client.post('/user/confirmed-two-factor-authentication', { code: totp(secretKey) }),
      async check(worked) {
        expect(await who(client)).toBe(user.id);
        const phone = app.api();
        const owesCode = (await phone.post('/login', { ...ANN, email: user.email })).body.two_factor;
        if (worked) expect(owesCode).toBe(true);
        if (owesCode) await phone.post(CHALLENGE, { code: totp(secretKey, 1) });
        expect(await who(phone)).toBe(user.id);
      },
    };
  },
};

describe.each(Object.entries(FLOWS))('%s', (_, prepare) => {
  it.each(FAULTS)('lets nobody in and locks nobody out (any one call: %s)', async (fault) => {
    // On Fastify one memoryStore() holds the lasting records too, so that their calls meet each fault as well.
    const store = ADAPTER === 'fastify' && memoryStore();
    const app = await startAccounts({}, store ? { auth: { store, lastingStore: store } } : {});
    const during = saboteur(app);
    for (let step = 1; ; step++) {
      travel(DAY);
      const { act, check } = await prepare(app, step);
      const { reply, struck } = await during(fault, step, act);
      try {
        // What works only once is refused when the store says that another request has had it.
        const refusals = fault === 'twice' && struck === 'delete' ? [422] : [];
        if (reply.status >= 400) expect(fault === 'twice' ? refusals : [500, 503]).toContain(reply.status);
        await check(reply.status < 400);
      } catch (cause) {
        throw new Error(`After call ${step}, ${struck}, which gave ${reply.status}`, { cause });
      }
      if (!struck) return expect([step > 1, reply.status < 400]).toEqual([true, true]);
    }
  });

  it.each(STORE_STATES)('is a 503, and works afterwards, while the store is %s', async (state) => {
    const app = await startAccounts();
    const { act, check } = await prepare(app, 1);
    expect((await whileStoreIs(app, state, act)).status).toBe(503);
    expect((await act()).status).toBeLessThan(400);
    await check(true);
  });
});

describe('a device login', () => {
  async function start() {
    const app = await startPasswordless({ deviceLogin: true });
    const during = saboteur(app);
    const next = async () => {
      travel(DAY);
      return { ann: await app.confirmed(), device: await askForCodes(app.api()) };
    };
    return { app, during, next };
  }

  it.each(FAULTS)(
    'gives one pair, and no false end, after a fault in the poll (any one call: %s)',
    async (fault) => {
      const { during, next } = await start();
      for (let step = 1, struck = 'none yet'; struck; step++) {
        const { ann, device } = await next();
        await device.approveAs(ann);
        const result = await during(fault, step, device.poll);
        struck = result.struck;
        const answers = [heard(result.reply), await device.hears(), await device.hears()].join();
        expect(answers, `call ${step}, ${struck}`).toMatch(
          /^(a pair,invalid_grant|50[03],a pair),invalid_grant$/,
        );
      }
    },
  );

  it.each(FAULTS)('can be approved after a fault in the approval (any one call: %s)', async (fault) => {
    const { during, next } = await start();
    for (let step = 1, struck = 'none yet'; struck; step++) {
      const { ann, device } = await next();
      const result = await during(fault, step, () => device.approveAs(ann));
      struck = result.struck;
      expect([204, 500, 503], `call ${step}, ${struck}`).toContain(result.reply.status);
      if (result.reply.status !== 204) await device.approveAs(ann);
      expect(await device.hears(), `call ${step}, ${struck}`).toBe('a pair');
    }
  });

  it.each(STORE_STATES)('is a 503, and works at the next poll, while the store is %s', async (state) => {
    const { app, next } = await start();
    const { ann, device } = await next();
    await device.approveAs(ann);
    expect([await whileStoreIs(app, state, device.hears), await device.hears()]).toEqual([503, 'a pair']);
  });
});

describe('the limit on two-factor codes', () => {
  it.each([
    ['lost', 'increment'],
    ['late', 'increment'],
    ['fails', 'increment'],
    ['fails', 'decrement'],
  ] as const)('does not count right codes against a user (%s %s)', async (fault, method) => {
    const app = await startAccounts({
      throttle: { codes: { limit: 3, window: '1h' }, codesPerDay: { limit: 3 } },
    });
    await app.nest.get(TwoFactor).import({ id: 1 }, KEY);
    const during = saboteur(app);
    for (let round = 0; round < 6; round++) {
      const client = await challenged(app);
      const send = () => client.post(CHALLENGE, { code: totp(KEY) });
      const { reply, struck } = await during(fault, 1 + (round % 2), send, method);
      expect([struck, reply.status === 429]).toEqual([method, false]);
      travel(MINUTE);
    }
    const statuses = [await answer(app, { code: totp(KEY) })];
    for (let round = 0; round < 4; round++) statuses.push(await answer(app, { code: totp(KEY, 9) }));
    // A fault in the call that looks for stray counts may itself cost one wrong guess, but never gives one.
    expect(statuses.join()).toMatch(/^204,422,422,(422|429),429$/);
  });
});
