import { Column, Entity, PrimaryColumn } from 'typeorm';
import { databaseProvider, entityProvider, sessionGuard, tokenGuard } from '../../src/index.js';
import { run, startApp, type TestApp } from '../support/app.js';
import type { Browser } from '../support/browser.js';
import { createDataSource } from '../support/database.js';
import { sessionOf } from '../support/routes.js';

abstract class Row {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') email!: string;
  @Column('varchar') user_code!: string;
  @Column('varchar') name!: string;
  @Column('int') role!: number;
  @Column('int') active!: number;
  @Column('varchar') password!: string;
  @Column('varchar', { nullable: true }) remember_token!: string;
  @Column('varchar', { nullable: true }) api_token!: string;
}
@Entity('users')
class UserRow extends Row {}
@Entity('admins')
class AdminRow extends Row {}

const ENTITIES = { users: UserRow, admins: AdminRow };

/** The recordings' tables and guards. */
export async function laravelApp(
  kind: string,
  tables: Record<string, object[]>,
  { web = {}, api = {}, rounds = 4, suspension = false } = {},
) {
  const dataSource = await createDataSource({ entities: Object.values(ENTITIES) });
  for (const [table, rows] of Object.entries(tables)) await dataSource.getRepository(table).insert(rows);
  const providerOf = (table: keyof typeof ENTITIES) =>
    kind === 'entity' ? entityProvider({ entity: ENTITIES[table] }) : databaseProvider({ table });
  const guards = {
    web: sessionGuard({ provider: 'users', ...web }),
    shop: sessionGuard({ provider: 'users' }),
    admin: sessionGuard({ provider: 'admins' }),
    api: tokenGuard({ provider: 'users', ...api }),
  };
  return startApp({
    dataSource,
    auth: {
      guards,
      providers: { users: providerOf('users'), admins: providerOf('admins') },
      hashing: { rounds },
      suspension,
    },
  });
}

const isLogout = (call: string) => call.startsWith('logout');

/** Plays a scenario's steps. Gives, for each request, what we did and what the recording makes us expect. */
export async function replay(app: TestApp, steps: any[]) {
  const browsers = new Map<string, Browser>();
  const browserOf = (name: string) => browsers.get(name) ?? browsers.set(name, app.browser()).get(name)!;
  const [actual, expected]: [any[], any[]] = [[], []];
  for (const step of steps) {
    if (step.action === 'dropSession') browserOf(step.browser).dropSession();
    else if (step.action === 'copyCookies') browsers.set(step.to, browserOf(step.from).copy());
    else if (step.action === 'update')
      await app.dataSource.getRepository(step.table).update(step.id, step.set);
    else if (step.action === 'delete') await app.dataSource.getRepository(step.table).delete(step.id);
    else {
      const browser = browserOf(step.browser);
      expected.push(expectationOf(step, browser));
      actual.push(await request(app, step, browser));
    }
  }
  return { actual, expected };
}

async function request(app: TestApp, step: any, browser: Browser) {
  app.events.length = 0;
  const reply = await run(
    browser,
    async (auth, native) => {
      const guard: any = auth.guard(step.guard);
      const before = sessionOf(native).id;
      const results = [];
      for (const { call, args } of step.calls) {
        const table = step.guard === 'admin' ? 'admins' : 'users';
        const own =
          call === 'login'
            ? [await app.dataSource.getRepository(table).findOneBy({ id: args[0] }), ...args.slice(1)]
            : args;
        const result = await guard[isLogout(call) ? 'logout' : call](...own);
        results.push(result?.id === undefined ? (result ?? null) : { user: result.id });
      }
      return { results, sessionIdChanged: sessionOf(native).id !== before };
    },
    { headers: step.bearer ? { authorization: `Bearer ${step.bearer}` } : {} },
  );
  const cookie = reply.setCookies.find((line) => line.startsWith(`remember_${step.guard}=`));
  return {
    status: reply.status,
    ...reply.result,
    events: app.events.map(({ type, guard }) => `${guard}:${type}`),
    rememberCookie: cookie ? (cookie.includes('Max-Age=0') ? 'cleared' : 'set') : null,
  };
}

/** The recording, with the differences that hold in every scenario. */
function expectationOf(step: any, browser: Browser) {
  const calls: string[] = step.calls.map(({ call }: any) => call);
  const events: string[] = step.events.map((event: string) =>
    event === 'currentDeviceLogout' ? 'logout' : event,
  );
  const hasCookie = browser.cookies.has(`remember_${step.guard}`);
  const recalled = hasCookie && events[0] === 'login' && !calls[0]!.startsWith('login');
  const foundDead =
    hasCookie && events.length === 0 && calls.some((call) => ['user', 'check', 'guest', 'id'].includes(call));
  return {
    status: 200,
    results: step.calls.map(({ result }: any) => result),
    // We also change the id at a logout.
    sessionIdChanged: step.sessionIdChanged || (calls.some(isLogout) && events.includes('authenticated')),
    events: events.map((event) => `${step.guard}:${event}`),
    // We rotate a remember cookie when it is used, and clear a dead one.
    rememberCookie: step.rememberCookie ?? (recalled ? 'set' : foundDead ? 'cleared' : null),
  };
}
