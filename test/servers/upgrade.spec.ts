import { execFileSync, fork } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { firstRelease, hasFirstRelease } from '../releases/first-release.js';
import { KEY, startInstance } from '../releases/instance.js';
import { hasSecondRelease, SECOND_RELEASE } from '../releases/second-release.js';
import { inRedis } from '../releases/site.js';
import { Browser } from '../support/browser.js';
import { connect, emptyDatabase, sql, uniqueName } from '../support/database.js';
import { REDIS_URL, SECRET, STORE } from '../support/environment.js';
import { cleanUp } from '../support/lifecycle.js';
import { seed, User } from '../support/users.js';

/** The idle users' records are left to the sweeps. */
const [BUSY, IDLE, WORKERS] = [24, 16, 4];

interface Token {
  id: string;
  plainText: string;
}

/** What instances have confirmed to one user. A request that gets no answer takes its subject out. */
interface Account {
  id: number;
  live: Token[];
  revoked: Token[];
  isOn?: boolean;
  unused: string[];
  spent: string[];
}

const node = (...args: string[]) => execFileSync(process.execPath, args, { encoding: 'utf8' }).trim();

function buildToday() {
  const build = resolve('node_modules/.cache', uniqueName());
  cleanUp(() => rmSync(build, { recursive: true, force: true }));
  const flags = ['-p', 'tsconfig.build.json', '--outDir', build, '--noCheck', '--declaration', 'false'];
  node('node_modules/typescript/bin/tsc', ...flags);
  return build;
}

function startProcess(settings: object) {
  const child = fork('test/servers/upgrade-instance.cjs', [JSON.stringify(settings)], { execArgv: [] });
  const exited = once(child, 'exit');
  const kill = () => (child.kill('SIGKILL'), exited);
  cleanUp(kill);
  const state = { url: '', hasSwept: false, signal: undefined as string | null | undefined, kill };
  child.on('message', (message: any) => (message.url ? (state.url = message.url) : (state.hasSwept = true)));
  child.on('exit', (_, signal) => (state.signal = signal));
  return state;
}

type Process = ReturnType<typeof startProcess>;

async function act({ url }: Process, action: string, id: number, argument?: string) {
  const { status, body } = await new Browser(url).post('/act', { action, id, argument });
  expect(status, `${action} for user ${id}`).toBe(201);
  return body.result;
}

const whoHas = ({ url }: Process, { plainText }: Token) =>
  new Browser(url, { authorization: `Bearer ${plainText}` }).who('/api');

const REQUESTS: Record<string, (on: Process, account: Account) => Promise<unknown>> = {
  issue: async (on, { id, live }) => live.push(await act(on, 'issue', id)),
  async use(on, { id, live, revoked }) {
    if (live[0]) expect(await whoHas(on, live[0]), `a live token of user ${id}`).toBe(id);
    if (revoked[0]) expect(await whoHas(on, revoked.at(-1)!), `a revoked token of user ${id}`).toBe(401);
  },
  async revoke(on, { id, live, revoked }) {
    const token = live.shift();
    if (!token) return;
    expect(await act(on, 'revoke', id, token.id), `revoking a token of user ${id}`).toBe(true);
    revoked.push(token);
  },
  async toggle(on, account) {
    const turnsOn = !account.isOn || randomInt(2) === 0;
    [account.isOn, account.unused] = [undefined, []];
    account.unused = (await act(on, turnsOn ? 'turnOn' : 'turnOff', account.id, KEY)) ?? [];
    account.isOn = turnsOn;
  },
  async spend(on, { id, unused, spent }) {
    const code = unused.shift();
    if (!code) return;
    expect(await act(on, 'spend', id, code), `an unused code of user ${id}`).toBe(true);
    spent.push(code);
  },
};

/** Random requests to whichever processes are up. Those of one user come one after another. */
function startTraffic(accounts: Account[], processes: Process[]) {
  const traffic = { answered: 0, cut: 0, faults: [] as string[], isOver: false };
  const requests = Object.values(REQUESTS);
  const serving = () => processes.filter(({ url, signal }) => url && signal === undefined);
  async function work(own: Account[]) {
    for (let turn = 0; !traffic.isOver; turn++) {
      // A process that is still loading needs the processor more.
      if (processes.some(({ url, signal }) => !url && signal === undefined)) await sleep(150);
      while (serving().length === 0) if (await sleep(5).then(() => traffic.isOver)) return;
      const up = serving();
      try {
        await requests[randomInt(requests.length)]!(up[randomInt(up.length)]!, own[turn % own.length]!);
        traffic.answered++;
      } catch (error) {
        if ((error as Error).name === 'AssertionError') traffic.faults.push((error as Error).message);
        else traffic.cut++;
      }
    }
  }
  const workers = Array.from({ length: WORKERS }, (_, worker) =>
    work(accounts.filter((_, index) => index % WORKERS === worker)),
  );
  const stop = () => ((traffic.isOver = true), Promise.all(workers));
  cleanUp(stop);
  return Object.assign(traffic, { stop });
}

/** All in which this process contradicts what was confirmed. */
async function faultsOn(on: Process, accounts: Account[]) {
  const faults: string[] = [];
  async function check({ id, live, revoked, isOn, unused, spent }: Account) {
    const fault = (text: string) => faults.push(`user ${id}: ${text}`);
    for (const token of live) if ((await whoHas(on, token)) !== id) fault('a token is lost');
    for (const token of revoked) if ((await whoHas(on, token)) !== 401) fault('a token is back');
    if (isOn !== undefined && (await act(on, 'isOn', id)) !== isOn)
      fault(`the factor is ${isOn ? 'lost' : 'back'}`);
    for (const code of spent) if (await act(on, 'spend', id, code)) fault('a code is back');
    const code = unused.shift();
    if (code && !(await act(on, 'spend', id, code))) fault('a code is lost');
    if (code) spent.push(code);
  }
  await Promise.all(accounts.map(check));
  return faults;
}

describe.runIf(hasFirstRelease && hasSecondRelease)(
  'an upgrade beside the second release, with kill -9',
  () => {
    it('loses no token or factor, and brings none back', { timeout: 240_000 }, async () => {
      const builds = {
        old: join(node('scripts/build-release.mjs', SECOND_RELEASE), 'dist'),
        current: buildToday(),
      };
      const database = await emptyDatabase();
      const dataSource = await connect({ ...database, entities: [User], synchronize: true });
      await seed(dataSource);
      const redis = STORE === 'redis' ? await inRedis() : undefined;
      const storeDatabase = redis ? undefined : await emptyDatabase();
      const storeSource = storeDatabase && (await connect(storeDatabase));
      const store = { database: storeDatabase, url: REDIS_URL, prefix: redis?.redis.prefix };

      const processes: Process[] = [];
      const until = (test: () => unknown) => vi.waitUntil(test, { timeout: 60_000, interval: 10 });
      async function start(release: keyof typeof builds, more = {}) {
        const isOld = release === 'old';
        const one = startProcess({ build: builds[release], isOld, database, store, secret: SECRET, ...more });
        processes.push(one);
        await until(() => one.signal !== undefined || (one.url && (isOld || one.hasSwept)));
        return one;
      }
      async function dieInSweep(more = {}) {
        const one = await start('current', { diesAtWrite: randomInt(10, 25), ...more });
        expect(one).toMatchObject({ signal: 'SIGKILL', hasSwept: false });
      }

      // Records that only `store` has, which gives the sweeps the most to do. The second release starts before they
      // are there, or it would move them all by itself.
      const [old, first] = await Promise.all([
        start('old'),
        startInstance(firstRelease(), {
          dataSource,
          auth: (release) => ({
            store: redis?.storeFor(release) ?? release.sqlStore({ dataSource: storeSource }),
          }),
        }),
      ]);
      const accounts: Account[] = [];
      for (let count = 0; count < BUSY + IDLE; count++) {
        const { id } = await dataSource
          .getRepository(User)
          .save({ email: `${count}@example.test`, password: '-' });
        const [unused, ...live] = await Promise.all([
          first.twoFactor().import({ id }, KEY),
          first.issue(id),
          first.issue(id),
        ]);
        accounts.push({ id, live, revoked: [], isOn: true, unused, spent: [] });
      }
      await first.close();

      const traffic = startTraffic(accounts.slice(0, BUSY), processes);
      async function serve(requests: number) {
        const goal = traffic.answered + requests;
        await until(() => traffic.answered >= goal || traffic.faults.length > 0);
      }
      await dieInSweep();
      await dieInSweep();
      const current = await start('current');
      await serve(200);
      await old.kill();
      const restarted = await start('old');
      await serve(100);
      await current.kill();
      const last = await start('current');
      await serve(100);
      await traffic.stop();
      expect(traffic.faults).toEqual([]);
      expect([await faultsOn(last, accounts), await faultsOn(restarted, accounts)]).toEqual([[], []]);

      // The old release is gone, and the copies follow.
      await restarted.kill();
      const later = startTraffic(accounts.slice(0, BUSY), processes);
      await dieInSweep({ lastingCopies: false });
      const alone = await start('current', { lastingCopies: false });
      await later.stop();
      expect([later.faults, await faultsOn(alone, accounts)]).toEqual([[], []]);
      const left = (await redis?.redis.keys()) ?? (await sql(storeSource!, 'SELECT id FROM auth_records'));
      expect(JSON.stringify(left).match(/\b(token|totp|copied):[^"]*/g)).toBeNull();

      const sum = (name: 'live' | 'revoked' | 'spent') =>
        accounts.flatMap((one): unknown[] => one[name]).length;
      expect(Math.min(sum('live'), sum('revoked'), sum('spent'))).toBeGreaterThan(20);
    });
  },
);
