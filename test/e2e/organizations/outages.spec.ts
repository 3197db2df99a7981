import { describe, expect, it, vi } from 'vitest';
import { Background } from '../../../src/accounts/core/limits/background.js';
import type { Reply } from '../../support/browser.js';
import { sql } from '../../support/database.js';
import { DB } from '../../support/environment.js';
import { MINUTE, pause, travel } from '../../support/lifecycle.js';
import { FAULTS, saboteur } from '../../support/saboteur.js';
import { User } from '../../support/users.js';
import { newPassword, STRONG, who } from '../accounts/support.js';
import { outcome, put, remove, startOrganizations } from './support.js';

const MANY = { limit: 100_000 };
const throttle = Object.fromEntries(
  'newOrganizations organizationChanges invitationsByUser invitationsByOrganization invitationsByVisitor signUps mailRequests'
    .split(' ')
    .map((name) => [name, MANY]),
);

async function start() {
  const app = await startOrganizations({}, { throttle });
  const [owner, member] = [await app.person('olga'), await app.person('mia')];
  const strike = saboteur(app, ['organizations', 'memberships']);
  const background = app.nest.get(Background);

  /** Work that waits to be tried again goes on as soon as the fault is over. */
  async function during(fault: (typeof FAULTS)[number], nth: number, act: () => Promise<Reply>) {
    const over = pause();
    const sleep = vi.spyOn(background, 'sleep').mockImplementation(() => over.wait().then(() => true));
    return strike(fault, nth, act).finally(() => (sleep.mockRestore(), over.release()));
  }

  /** A new one for each run, with an owner and a member. */
  async function found(run: number) {
    const { id } = await app.organizations.create(`Acme ${run}`, owner.user);
    await app.organizations.add(id, member.user);
    const roles = async () => Object.values(await app.rolesIn(id)).join();
    return {
      ...app,
      owner,
      member,
      id,
      url: `/organizations/${id}`,
      email: `new${run}@example.test`,
      run,
      roles,
    };
  }
  return { app, during, found };
}

type Scene = Awaited<ReturnType<Awaited<ReturnType<typeof start>>['found']>>;

interface Run {
  act: () => Promise<Reply>;
  state(): Promise<unknown>;
  /** The state once it has worked. */
  done: unknown;
  /** What the user does after an error, if not the same again. */
  retry?: () => Promise<Reply>;
  /** What else must hold right after the fault. */
  check?: (worked: boolean) => Promise<void>;
}

/** Follows an invitation's page until its reader is a member, and can log in with the password that they chose. */
function joining({ api, email, roles }: Scene, link: string, more?: Run['check']): Run {
  const client = api();
  const act = () => client.post(link, newPassword());
  const logIn = (browser = api()) => browser.post('/login', { email, password: STRONG });
  return {
    act,
    state: async () => [await roles(), (await logIn()).status, (await api().get(link)).status],
    done: ['owner,member,member', 200, 410],
    async check(worked) {
      expect((await who(client)) !== 401).toBe(worked);
      await more?.(worked);
    },
    async retry() {
      // The lock on the address may have stayed behind, as in any sign-up.
      travel(MINUTE / 2);
      if ((await client.get(link)).body.next === 'log_in') await logIn(client);
      return act();
    },
  };
}

const FLOWS: Record<string, (scene: Scene) => Run | Promise<Run>> = {
  founding: ({ member, run, organizations }) => ({
    act: () => member.post('/organizations', { name: `Globex ${run}` }),
    state: async () =>
      (await organizations.of(member.user)).flatMap(({ name, role }) =>
        name === `Globex ${run}` ? role : [],
      ),
    done: ['owner'],
  }),
  renaming: ({ owner, url, id, organizations }) => ({
    act: () => put(owner, url, { name: 'Globex' }),
    state: async () => (await organizations.find(id))!.name,
    done: 'Globex',
  }),
  async deleting({ owner, member, url, id, email, invite, organizations, api }) {
    const link = await invite(owner, id, email);
    return {
      act: () => remove(owner, url),
      state: async () => [
        await organizations.find(id),
        (await member.get(`${url}/invoices`)).status,
        (await api().get(link)).status,
      ],
      done: [null, 404, 410],
    };
  },
  switching: ({ member, id }) => ({
    act: () => put(member, '/user/current-organization', { id }),
    state: async () => (await member.get('/invoices')).body.organizationId,
    done: id,
  }),
  'changing a role': ({ owner, member, url, roles }) => ({
    act: () => put(owner, `${url}/members/${member.id}`, { role: 'admin' }),
    state: roles,
    done: 'owner,admin',
  }),
  async 'removing an admin who has invited somebody'(scene) {
    const { owner, member, url, id, email, roles } = scene;
    await scene.organizations.setRole(id, member.user, 'admin');
    const link = await scene.invite(member, id, email);
    return {
      act: () => remove(owner, `${url}/members/${member.id}`),
      state: async () => [await roles(), (await scene.api().get(link)).status],
      done: ['owner', 410],
    };
  },
  'handing over': ({ owner, member, url, roles }) => ({
    act: () => owner.post(`${url}/members/${member.id}/hand-over`),
    state: roles,
    done: 'admin,owner',
  }),
  inviting({ owner, url, email, mails, linkTo, api }) {
    const isListed = async () => (await owner.get(`${url}/invitations`)).body.length === 1;
    let sent = false;
    return {
      act: () =>
        owner.post(`${url}/invitations`, { email }).then((reply) => ((sent ||= reply.status === 201), reply)),
      // An answer of 201 promises a mail, whose link works.
      state: async () => [await isListed(), sent && (await api().get(await linkTo(email))).status],
      done: [true, 200],
      async check(worked) {
        if (!worked) expect(mails.map(({ to }) => to)).not.toContain(email);
      },
    };
  },
  async withdrawing({ owner, url, id, email, invite, api }) {
    const link = await invite(owner, id, email);
    const [invitation] = (await owner.get(`${url}/invitations`)).body;
    return {
      act: () => remove(owner, `${url}/invitations/${invitation.id}`),
      state: async () => (await api().get(link)).status,
      done: 410,
    };
  },
  async "a user's accepting"({ owner, id, run, person, invite, roles }) {
    const user = await person(`user${run}`);
    const link = await invite(owner, id, user.email);
    return {
      act: () => user.post(link),
      state: async () => [await roles(), (await user.get(link)).status],
      done: ['owner,member,member', 410],
    };
  },
  "a newcomer's accepting": async (scene) =>
    joining(scene, await scene.invite(scene.owner, scene.id, scene.email)),
  async "accepting for a stranger's unproved account"(scene) {
    const theirs = { email: scene.email, ...newPassword('moss-lantern-river-12') };
    await scene.api().post('/register', theirs);
    const stranger = await scene.login(theirs);
    return joining(scene, await scene.invite(scene.owner, scene.id, scene.email), async () => {
      expect([401, 404]).toContain((await stranger.get(`${scene.url}/invoices`)).status);
    });
  },
  async "deleting one of two owners' accounts"({ id, run, person, organizations, dataSource, roles }) {
    const user = await person(`user${run}`);
    await organizations.add(id, user.user, 'owner');
    await user.post('/user/confirm-password', { password: user.password });
    return {
      act: () => remove(user, '/user'),
      state: async () => [await dataSource.getRepository(User).countBy({ id: user.id }), await roles()],
      done: [0, 'owner,member'],
      // What is left of a user who is gone goes in the background.
      async check() {
        if (!(await dataSource.getRepository(User).existsBy({ id: user.id })))
          await expect.poll(roles, { timeout: 20_000, interval: 5 }).toBe('owner,member');
      },
    };
  },
};

/** Each of these is refused while all is well. */
const REFUSALS: Record<string, (scene: Scene) => Promise<Reply>> = {
  "the last owner's leaving": ({ owner, url }) => remove(owner, `${url}/members/${owner.id}`),
  "the deletion of the last owner's account": ({ owner }) => remove(owner, '/user'),
  "a member's raising themselves": ({ member, url }) =>
    put(member, `${url}/members/${member.id}`, { role: 'owner' }),
  "a member's request that needs an admin": ({ member, url }) => member.post(`${url}/invoices`),
};

const OWNERLESS = `SELECT DISTINCT organization_id FROM memberships WHERE organization_id IN (SELECT id FROM organizations)
  AND organization_id NOT IN (SELECT organization_id FROM memberships WHERE role = 'owner')`;

/** Most calls of these flows are those of a sign-up, a reset or a deletion, which meet every fault in specs of their own. */
const isLong = (name: string) => /newcomer|account/.test(name);
const LONG_FAULTS = ['fails', 'cut', 'stall'];

describe.each(FAULTS)('whichever call or query goes wrong (%s)', (fault) => {
  const flows = Object.entries(FLOWS).filter(([name]) => !isLong(name) || LONG_FAULTS.includes(fault));

  it.each(flows)('%s works, or is a 5xx and works at the next try', async (_, prepare) => {
    const { app, during, found } = await start();
    for (let step = 1; ; step++) {
      const scene = await found(step);
      const run = await prepare(scene);
      const { reply, struck } = await during(fault, step, run.act);
      // SQLite runs in our process, so its statements never land late. Only there is this one the first of two.
      if (DB === 'sqljs' && ['late', 'stall'].includes(fault) && struck === 'DELETE organizations') continue;
      try {
        const worked = reply.status < 400;
        if (!worked) expect([500, 503]).toContain(reply.status);
        expect(await sql(app.dataSource, OWNERLESS)).toEqual([]);
        await run.check?.(worked);
        const isDone = JSON.stringify(await run.state()) === JSON.stringify(run.done);
        if (!worked && !isDone) expect(outcome(await (run.retry ?? run.act)())).toBeOneOf([200, 201, 204]);
        expect(await run.state()).toEqual(run.done);
        // No lock has stayed behind.
        if (await app.organizations.find(scene.id)) await app.organizations.delete(scene.id);
      } catch (cause) {
        throw new Error(`After call ${step}, ${struck}, which gave ${reply.status}`, { cause });
      }
      if (!struck) return expect([step > 3, reply.status < 400]).toEqual([true, true]);
    }
  });

  it.each(Object.entries(REFUSALS))('%s stays refused', async (_, act) => {
    const { during, found } = await start();
    const scene = await found(1);
    await scene.owner.post('/user/confirm-password', { password: scene.owner.password });
    const usual = (await act(scene)).status;
    expect([403, 422]).toContain(usual);
    for (let step = 1, struck = 'none yet'; struck; step++) {
      const result = await during(fault, step, () => act(scene));
      struck = result.struck;
      const what = `call ${step}, ${struck}`;
      expect([usual, 500, 503], what).toContain(result.reply.status);
      expect([await scene.roles(), (await act(scene)).status], what).toEqual(['owner,member', usual]);
    }
  });
});
