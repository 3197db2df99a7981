import { expect } from 'vitest';
import { PasswordReset } from '../../../src/accounts/index.js';
import { Suspensions } from '../../../src/index.js';
import { newPassword, own } from '../../e2e/accounts/support.js';
import { remove } from '../../e2e/organizations/support.js';
import { run } from '../../support/app.js';
import { DAY, travel } from '../../support/lifecycle.js';
import { answerOf, clientOn, keepPair } from './clients.js';
import {
  asUser,
  endLinks,
  endLogins,
  INVITATION_DAYS,
  isLastOwner,
  isSuspended,
  roleOf,
  unless,
  type Login,
  type Model,
} from './model.js';
import { actor, somebody, type Move, type Plan, type Scene } from './move.js';
import { awaitToken, STRANGERS_PASSWORD, type Instance } from './world.js';

/** A route of the app's staff, which calls a service. It finds its user first, so there must be one. */
function byStaff(
  { world }: Scene,
  kind: string,
  email: string,
  call: (instance: Instance, user: object) => Promise<unknown>,
  rule: (model: Model) => string,
): Move | undefined {
  const user = { id: world.userIds.get(email), email };
  if (!world.model.accounts[email]) return undefined;
  return {
    kind,
    about: [email],
    async send(instance) {
      const reply = await run(own(instance.api()), () => call(instance, user));
      return reply.status < 300 ? `200${reply.result === false ? ': false' : ''}` : answerOf(reply);
    },
    rule: (model) => [model.accounts[email] ? rule(model) : '200'],
  };
}

export function suspension(scene: Scene, email: string) {
  const days = scene.dice.pick([3, Infinity]);
  const until = days === Infinity ? undefined : new Date(Date.now() + days * DAY);
  const call = ({ nest }: Instance, user: object) => nest.get(Suspensions).suspend(user, { until });
  return byStaff(scene, 'suspend', email, call, (model) => {
    model.accounts[email]!.suspendedUntil = model.day + days;
    endLogins(model, email);
    endLinks(model, 'sender suspended', ({ sender }) => sender === email);
    return '200';
  });
}

const hasAccount = (scene: Scene) => (email: string) => scene.world.model.accounts[email];

export const suspend: Plan = (scene) => suspension(scene, somebody(scene, hasAccount(scene)));

export const lift: Plan = (scene) =>
  lifting(
    scene,
    somebody(scene, (one) => isSuspended(scene.world.model, one)),
  );

export function lifting(scene: Scene, email: string) {
  const call = ({ nest }: Instance, user: object) => nest.get(Suspensions).lift(user);
  return byStaff(scene, 'lift', email, call, (model) => {
    if (!isSuspended(model, email)) return '200: false';
    model.accounts[email]!.suspendedUntil = 0;
    return '200';
  });
}

export const forceReset: Plan = (scene) => {
  const email = somebody(scene, hasAccount(scene));
  async function call(instance: Instance, user: object) {
    const token = awaitToken(instance, email, '/reset-password/');
    return (await instance.nest.get(PasswordReset).force(user)) && token();
  }
  return byStaff(scene, 'force a reset', email, call, (model) => {
    model.accounts[email]!.password = null;
    endLinks(model, 'sender forced to reset', ({ sender }) => sender === email);
    endLogins(model, email);
    return '200';
  });
};

export function deletion({ world }: Scene, by: Login): Move {
  const { email } = by;
  return {
    kind: 'delete the account',
    about: [],
    by,
    prepare: (instance) =>
      clientOn(world, instance, by).post('/user/confirm-password', {
        password: world.model.accounts[email]?.password,
      }),
    send: (instance) => remove(clientOn(world, instance, by).copy(), '/user').then(answerOf),
    rule: (model) =>
      asUser(model, by, () => {
        const joined = Object.keys(model.organizations).filter((one) => roleOf(model, one, email));
        return unless({ '422 last_owner': joined.some((one) => isLastOwner(model, one, email)) }, () => {
          for (const one of joined) delete model.organizations[one]!.members[email];
          delete model.accounts[email];
          endLogins(model, email);
          endLinks(model, 'sender deleted', ({ sender }) => sender === email);
          return '204';
        });
      }),
  };
}

export const deleteAccount: Plan = (scene) =>
  deletion(scene, actor(scene, scene.dice.pick(['owner', 'member'])));

/** Leaves an account that nobody has proved. */
export const signUp: Plan = ({ world, dice }) => {
  const email = dice.pick(world.people.filter((one) => !world.model.accounts[one]));
  if (!email) return undefined;
  return {
    kind: 'sign up',
    about: [email],
    send: (instance) =>
      instance
        .api()
        .post('/register', { email, ...newPassword(STRANGERS_PASSWORD) })
        .then(answerOf),
    rule(model) {
      model.accounts[email] ??= { isProved: false, password: STRANGERS_PASSWORD, suspendedUntil: 0 };
      return ['201'];
    },
  };
};

/** Sessions end, and pairs are refreshed. An even number of days never ends on the edge of a lifetime. */
export const wait: Plan = ({ world, dice }) => {
  const days = dice.pick([2, 4, 6, 8]);
  // A pair lasts 30 days.
  if (world.model.day + days >= 30) return undefined;
  return {
    kind: 'wait',
    about: [days],
    async send(instance) {
      travel(days * DAY);
      for (const [key, { refreshToken }] of world.clients) {
        if (!refreshToken) continue;
        const reply = await instance.api().post('/token/refresh', { refresh_token: refreshToken });
        expect(reply.status, `the refresh of ${key}`).toBe(world.model.logins[key] ? 200 : 401);
        if (reply.status === 200) keepPair(world, instance, key, reply);
      }
      return '200';
    },
    rule(model) {
      model.day += days;
      for (const key of Object.keys(model.logins)) if (key.endsWith('cookie')) delete model.logins[key];
      endLinks(model, 'expired', ({ sentOn }) => model.day > sentOn + INVITATION_DAYS);
      return ['200'];
    },
  };
};
