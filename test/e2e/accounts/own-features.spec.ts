import { Controller, Get, Injectable, UseGuards } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import {
  AllowWhileOwing,
  defineFeature,
  FeatureHost,
  FeatureLimits,
  FeatureLogins,
  FeatureMails,
  FeatureRecords,
  FeatureUsers,
  FormException,
  html,
  parts,
  routesOf,
  view,
} from '../../../src/accounts/contract.js';
import { SignUp, TwoFactor } from '../../../src/accounts/index.js';
import { AuditLog, AuthService, jwtGuard, SessionAuthGuard, sessionGuard } from '../../../src/index.js';
import { logs, MINUTE, travel } from '../../support/lifecycle.js';
import { ANN, BOB } from '../../support/users.js';
import { outcome, TOTP_SECRET } from './passwordless.js';
import { startSite } from './people.js';
import { linkOf, STRONG, who } from './support.js';

const ann = { id: 1, email: ANN.email };
/** What `POST /club/run` does. */
let script: (club: Club, context: any) => unknown;

@Injectable()
class Club {
  readonly rules;
  readonly notes;
  readonly tickets;
  readonly invitations;
  readonly pass;

  constructor(
    readonly users: FeatureUsers,
    readonly logins: FeatureLogins,
    readonly limits: FeatureLimits,
    readonly mails: FeatureMails,
    readonly host: FeatureHost,
    records: FeatureRecords,
  ) {
    this.rules = records.perUser<{ at: number }>('club_rules');
    this.notes = records.passing<object>('club_note');
    this.tickets = records.tickets('club', '1h');
    this.pass = records.withVisitor<{ seat: number }>('club_pass', '5m');
    this.invitations = records.addressTickets('club_guest', '7d');
    const { strict } = host.options('club' as never, ['strict'] as never) as { strict?: boolean };
    const isOwed = async (user: object) => !(await this.rules.get(user));
    if (strict) logins.addStep({ name: 'club_rules', path: 'clubRules', isOwed } as never);
  }

  show() {
    const template = (page: any, slots: any) =>
      html`${slots.clubNews} ${page.form(page.url('clubRules'), parts.button(page.t('clubRules.submit')))}`;
    return { view: view('clubRules' as never, template, {} as never, ['clubNews' as never]) };
  }

  async acceptRules({ user }: any) {
    await this.rules.set(user, { at: Date.now() });
    await this.users.emit('clubJoined' as never, user, { action: 'v2' });
    return { status: 204, redirect: this.logins.intended() };
  }

  async knock() {
    await this.users.emit('clubKnocked' as never, ann, { data: { door: 3 } });
    return { status: 204 };
  }

  async runInClub(context: any) {
    return { json: { result: await script(this, context) } };
  }
}

const define = defineFeature as (name: string, feature: object) => any;
const club = define('club', {
  paths: { clubRules: '/club/rules', clubRun: '/club/run', clubKnock: '/club/knock', clubLink: '/club/link' },
  pages: ['clubRules'],
  links: ['clubLink'],
  offers: ['clubNews'],
  errors: { club_rules: 403 },
  events: ['clubJoined', 'clubKnocked'],
  limits: { clubGuesses: [2, '1m'] },
  texts: {
    en: {
      'clubRules.title': 'House rules',
      'clubRules.submit': 'Agree',
      'error.club_rules': 'Agree to the rules first.',
      'activity.clubJoined': 'Joined the club',
      'mail.club.subject': 'Welcome to {room}',
      'mail.club.body': 'Come in.',
      'mail.club.action': 'Enter',
    },
    ja: { 'clubRules.title': '会則' },
    fr: { 'clubRules.title': 'Règlement' },
  },
  tab: { pages: ['clubRules'], path: 'clubRules', label: 'clubRules.title', group: 'end' },
  routes: routesOf(Club, {
    show: { method: 'GET', path: 'clubRules', access: 'user', pageOnly: true },
    acceptRules: { method: 'POST', path: 'clubRules', access: 'user', form: 'show' },
    knock: { method: 'POST', path: 'clubKnock', access: 'user' },
    runInClub: { method: 'POST', path: 'clubRun', access: 'anyone' },
  } as never),
});
const news = define('news', { slots: { clubNews: () => html`<p>${'Tea <at> five'}</p>` } });

@Controller()
class Lobby {
  @Get('lobby')
  @AllowWhileOwing('club_rules')
  @UseGuards(SessionAuthGuard)
  lobby() {
    return {};
  }
}

async function start(options: object = {}) {
  const guards = {
    web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
    jwt: jwtGuard({ provider: 'users' }),
  };
  const site = await startSite(
    { features: [club, news], tokens: { guard: 'jwt' }, activity: true, ...options } as object,
    { auth: { guards, audit: true }, module: { controllers: [Lobby] } },
  );
  const inClub = async (work: typeof script, client = site.api()) => {
    script = work;
    const { status, body } = await client.post('/club/run');
    return status === 200 ? body.result : { status, ...body };
  };
  return { ...site, inClub, club: site.nest.get(Club), log: site.nest.get(AuditLog) };
}

describe('a step that a feature makes users owe', () => {
  it('stops a browser, which then goes on to the page that it wanted', async () => {
    const site = await start({ club: { strict: true } });
    const tab = await (await site.logIn()).open('/user/devices');
    expect([tab.path, tab.reply.text]).toEqual([
      '/club/rules',
      expect.stringContaining('Tea &lt;at&gt; five'),
    ]);
    await tab.submit('Agree');
    expect(tab.path).toBe('/user/devices');
    expect((await tab.follow('House rules')).path).toBe('/club/rules');
    expect((await tab.open('/user/activity')).text).toContain('Joined the club');
  });

  it("refuses a script on the app's routes and on ours, but for those that are opened", async () => {
    const site = await start({ club: { strict: true } });
    const client = await site.login();
    for (const path of ['/web/me', '/sensitive', '/user/devices'])
      expect((await client.get(path)).body).toEqual({
        statusCode: 403,
        code: 'club_rules',
        message: 'Agree to the rules first.',
      });
    expect((await client.get('/lobby')).status).toBe(200);
    await client.post('/club/rules');
    const bob = await site.login(BOB);
    expect([await who(client), await who(bob), (await bob.post('/logout')).status]).toEqual([1, 403, 204]);
  });

  it('holds for a pair too', async () => {
    const site = await start({ club: { strict: true } });
    const client = site.api({
      authorization: `Bearer ${(await site.api().post('/token', ANN)).body.access_token}`,
    });
    expect(outcome(await client.get('/jwt/me'))).toEqual([403, 'club_rules']);
    await client.post('/club/rules');
    expect((await client.get('/jwt/me')).status).toBe(200);
  });

  it('comes after a required second factor, which its own routes do not get round', async () => {
    const site = await start({ club: { strict: true }, twoFactor: { required: () => true } });
    const tab = await site.logIn();
    expect(tab.path).toBe('/user/confirm-password');
    expect(outcome(await (await site.login()).post('/club/rules'))).toEqual([
      403,
      'two_factor_setup_required',
    ]);
    await site.nest.get(TwoFactor).import(ann, TOTP_SECRET);
    expect((await tab.open('/')).path).toBe('/club/rules');
  });

  it('admits nobody while we cannot tell whether it is owed', async () => {
    const site = await start({ club: { strict: true } });
    const client = await site.login();
    vi.spyOn(site.club.rules, 'get').mockRejectedValue(new Error('down'));
    expect(await who(client)).toBe(500);
  });
});

describe("the services of an app's feature", () => {
  it('do a double click once', async () => {
    const site = await start();
    const tab = await (await site.logIn()).open('/club/rules');
    await Promise.all([tab.submit('Agree'), tab.submit('Agree')]);
    expect(site.types().filter((type) => type === ('clubJoined' as string))).toHaveLength(1);
  });

  it('speak a further language only where the app does, and else fall back to English', async () => {
    const titleIn = async (site: Awaited<ReturnType<typeof start>>, lang: string) =>
      /<h1>(.*)<\/h1>[^]*Agree/.exec(
        (await (await site.logIn()).browser.get('/club/rules', { 'accept-language': lang })).text,
      )![1];
    const [plain, french] = [await start(), await start({ texts: { fr: {} } })];
    expect([await titleIn(plain, 'ja'), await titleIn(plain, 'fr'), await titleIn(french, 'fr')]).toEqual([
      '会則',
      'House rules',
      'Règlement',
    ]);
  });

  it("hold a password to the app's rules", async () => {
    const site = await start({ passwords: { minLength: 12, banned: ['club'] } });
    const check = (password: unknown, again = password) =>
      site.inClub(({ users }) =>
        users.newPassword({ password, password_confirmation: again }, ['new.member@example.test']),
      );
    for (const weak of ['1', undefined, { length: 20 }])
      expect(await check(weak)).toMatchObject({
        status: 422,
        errors: { password: ['Use at least 12 characters.'] },
      });
    for (const guessable of ['my-club-is-the-best', 'new.member@example.test'])
      expect((await check(guessable)).errors.password[0]).toContain('too easy to guess');
    expect((await check(STRONG, 'other')).message).toBe('The two passwords differ.');
    expect(await check(STRONG)).toBe(STRONG);
  });

  it('find nobody by an empty value, or by one that is no text', async () => {
    const site = await start();
    const find = (value: unknown) =>
      site.inClub(async ({ users }) => (await users.findExact('user_code', value as string))?.id ?? null);
    expect([
      await find('U001'),
      await find('u001'),
      await find(''),
      await find(['U001']),
      await find(undefined),
    ]).toEqual([1, null, null, null, null]);
  });

  it("end a visitor's value with its lifetime, whatever the browser keeps", async () => {
    const site = await start();
    const client = site.api();
    await site.inClub(({ pass }) => pass.set({ seat: 7 }), client);
    const cookie = [...client.cookies].map((one) => one.join('=')).join('; ');
    const read = () => site.inClub(({ pass }) => pass.get(), site.api({ cookie }));
    expect(await read()).toEqual({ seat: 7 });
    travel(5 * MINUTE);
    expect(await read()).toBeUndefined();
  });

  it('take a code only under its own subject, so that another buys no guesses', async () => {
    const site = await start();
    const secret = 'a-secret-of-enough-length';
    const { code } = await site.club.tickets.issue((await site.club.users.findExact('email', ANN.email))!, {
      secret,
      subject: 'ann',
    });
    const find = (subject: string) =>
      site.inClub(async ({ tickets }) => (await tickets.findByCode(secret, code, subject))?.user.id);
    expect([await find('somebody else'), await find('ann')]).toEqual([undefined, 1]);
  });

  it('count only wrong guesses', async () => {
    const site = await start();
    const guess = (found: unknown) =>
      site.inClub(({ limits }) => limits.guess('clubGuesses' as never, async () => found));
    const answers = [];
    for (const found of ['a', 'b', 'c', null, null, 'd']) answers.push(await guess(found));
    expect(answers).toEqual(['a', 'b', 'c', null, null, expect.objectContaining({ status: 429 })]);
  });

  it("record a user's every event, and only some of those that others cause", async () => {
    const site = await start();
    const client = await site.login();
    const knock = ({ users }: Club) => users.emit('clubKnocked' as never, ann);
    const others = [site.api(), await site.login(BOB)];
    for (let n = 0; n < 25; n++)
      await Promise.all([client.post('/club/rules'), site.inClub(knock, others[n % 2])]);
    const entries = await site.log.list({ user: ann, limit: 100 });
    const of = (wanted: string) => entries.filter(({ type }) => type === wanted);
    expect([of('clubJoined').length, of('clubJoined')[0]!.action, of('clubKnocked').length]).toEqual([
      25,
      'v2',
      20,
    ]);
  });

  it('record all that one user does to another on a route for users, with its actor and its data', async () => {
    const site = await start();
    const bob = await site.login(BOB);
    for (let n = 0; n < 25; n++) await bob.post('/club/knock');
    expect(await site.log.list({ user: ann })).toMatchObject(
      Array(25).fill({ type: 'clubKnocked', actor: 2, byOther: true, data: { door: 3 } }),
    );
  });

  it('leave nothing behind that forgetUser should remove', async () => {
    const site = await start();
    const { rules, notes, tickets, users } = site.club;
    const bob = { id: 2, email: BOB.email };
    const [kept, expiresAt] = [[] as (() => Promise<boolean[]>)[], Date.now() + 60_000];
    for (const user of [ann, bob]) {
      const [id, secret] = [`note-${user.id}`, `a-secret-of-enough-length-${user.id}`];
      await rules.set(user, { at: 1 });
      await notes.put({ id, owner: users.accountId(user), value: {}, expiresAt });
      const { token } = await tickets.issue((await users.findExact('email', user.email))!, {
        secret,
        subject: 'a',
      });
      kept.push(async () =>
        [await rules.get(user), await notes.get(id), await tickets.find(token)].map(Boolean),
      );
    }
    await site.nest.get(AuthService).forgetUser(ann);
    expect([await kept[0]!(), await kept[1]!()]).toEqual([
      [false, false, false],
      [true, true, true],
    ]);
  });

  it('give a ticket to one of two requests, and back if its work fails', async () => {
    const { club } = await start();
    const { token } = await club.tickets.issue((await club.users.findExact('email', ANN.email))!, {
      detail: 'room 7',
    });
    const ticket = (await club.tickets.find(token))!;
    await expect(ticket.spend(() => Promise.reject(new FormException({ a: 'no' })))).rejects.toThrow('no');
    const results = await Promise.all([1, 2].map(() => ticket.spend(async () => ticket.detail)));
    expect([results.filter(Boolean), await club.tickets.find(token)]).toEqual([['room 7'], null]);
    await expect(club.tickets.issue(ann, { secret: 'short' })).rejects.toThrow('must be random');
  });

  it("mail a ticket's link, and say when the next may be asked for", async () => {
    const site = await start({ links: { clubLink: ({ token }: any) => `https://front.example/#${token}` } });
    const send = () =>
      site.inClub(async ({ mails, tickets, users }) =>
        mails.send('club' as never, (await users.findExact('email', ANN.email))!, {
          tickets,
          link: 'clubLink' as never,
          values: { room: 'the den' },
        }),
      );
    expect([await send(), await send()]).toEqual([
      0,
      expect.toSatisfy((wait: number) => wait > 0 && wait <= 60),
    ]);
    const mail = await site.nextMail();
    expect(mail).toMatchObject({ to: ANN.email, subject: 'Welcome to the den' });
    expect((await site.club.tickets.find(linkOf(mail).split('#')[1]))?.user.id).toBe(1);
  });

  it('mail one plain address, and only so many for one visitor', async () => {
    const site = await start({ throttle: { mailRequests: { limit: 2 } } });
    const send = (to: string) => site.inClub(({ mails }) => mails.send('club' as never, to));
    expect(await send('a@example.test, b@example.test')).toMatchObject({ status: 422 });
    expect([
      await send('a@example.test'),
      await send('b@example.test'),
      (await send('c@example.test')).status,
    ]).toEqual([0, 0, 429]);
    expect([(await site.nextMail()).to, (await site.nextMail()).to].sort()).toEqual([
      'a@example.test',
      'b@example.test',
    ]);
  });

  it("invite an address, whose link signs up once, under the app's rules and verified", async () => {
    const site = await start();
    const { mails, invitations } = site.club;
    await mails.send('club' as never, ' Cat@Example.test', {
      tickets: invitations,
      link: 'clubLink' as never,
      detail: 'by Ann',
    });
    const token = await site.nextToken();
    const client = site.api();
    const accept = (password: string) =>
      site.inClub(async ({ logins }) => {
        const ticket = await invitations.find(token);
        const user = await ticket?.spend(() =>
          site.nest.get(SignUp).registerVerified(ticket.email, { password, email: BOB.email }),
        );
        return user && (await logins.logIn(user)) && ticket!.detail;
      }, client);
    expect(await accept('1')).toMatchObject({
      status: 422,
      errors: { password: ['Use at least 8 characters.'] },
    });
    expect([await accept(STRONG), await accept(STRONG)]).toEqual(['by Ann', undefined]);
    expect([(await client.get('/web/me')).body.email, (await client.get('/verified')).status]).toEqual([
      'cat@example.test',
      200,
    ]);
    await expect(site.nest.get(SignUp).registerVerified(ANN.email, { password: STRONG })).rejects.toThrow(
      'already taken',
    );
    await site.close();
    expect(site.mails).toHaveLength(1);
  });

  it('add advice to a notice, but not to a mail that somebody asked for', async () => {
    const site = await start();
    await site.club.mails.send('club' as never, ann);
    expect((await site.nextMail()).text).not.toContain('If this was not you');
    site.club.mails.notify('club' as never, ann);
    expect((await site.nextMail()).text).toContain('If this was not you');
  });

  it('say in the log that a notice has no text', async () => {
    const site = await start({ actions: { acceptRules: () => ({ notice: 'Thanks!' }) } });
    await (await (await site.logIn()).open('/club/rules')).submit('Agree');
    expect(logs.lines.join()).toContain('No page will show the notice "Thanks!"');
  });

  it('refuse a mail whose link or ticket would be lost', async () => {
    const { mails, tickets, invitations } = (await start()).club;
    const link = 'clubLink' as never;
    await expect(mails.send('club' as never, ann, { tickets, secret: 'short' })).rejects.toThrow(
      'must be random',
    );
    await expect(mails.send('club' as never, ann, { tickets: invitations, link })).rejects.toThrow(
      'takes tickets()',
    );
    await expect(mails.send('club' as never, ann, { link })).rejects.toThrow('no "tickets"');
    await expect(mails.send('club' as never, ann, { tickets })).rejects.toThrow('no "link"');
    await expect(mails.send('club' as never, ANN.email, { tickets, link })).rejects.toThrow(
      'addressTickets()',
    );
  });

  it('promise no mail that has no text, or no transport', async () => {
    const site = await start();
    await expect(site.club.mails.send('other' as never, ann)).rejects.toThrow(
      'needs the text "mail.other.subject"',
    );
    const mute = await start({
      mail: undefined,
      passwordReset: false,
      emailVerification: false,
      registration: false,
    });
    await expect(mute.club.mails.send('club' as never, ann)).rejects.toThrow(
      '"mail" is needed to send "club"',
    );
  });

  it('run two later jobs at a time, drop a flood of them, and hold up no mail', async () => {
    const site = await start();
    let release!: () => void;
    const held = new Promise<void>((resolve) => (release = resolve));
    const work = vi.fn(() => held);
    for (let n = 0; n < 1010; n++) site.club.host.later('Dusting', work);
    await site.api().post('/forgot-password', { email: ANN.email });
    await site.nextMail();
    expect(work).toHaveBeenCalledTimes(2);
    release();
    await site.close();
    expect(work).toHaveBeenCalledTimes(1000);
    expect(logs.lines.filter((line) => line.includes('Dusting was dropped'))).toHaveLength(1);
  });
});
