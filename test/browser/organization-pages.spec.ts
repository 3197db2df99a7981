import { expect, it } from 'vitest';
import { Suspensions } from '../../src/index.js';
import { newPassword } from '../e2e/accounts/support.js';
import { Tab } from '../e2e/accounts/visitor.js';
import { organizationsDataSource, startOrganizations, type Person } from '../e2e/organizations/support.js';
import { BOB, User } from '../support/users.js';
import { expectAccessible } from './accessible.js';
import { launchChromium } from './chromium.js';
import { TEXTS } from './organization-texts.js';

const LONG_NAME = {
  en: 'The Worshipful Company of Spectacle Makers, Clockmakers and <b>Scientific</b> Instrument Makers Ltd',
  ja: '一般社団法人全国中小企業情報処理振興協会連合会 北海道・東北ブロック <b>デジタル化推進</b> 特別委員会事務局',
};
const LONG_LOCAL = 'maximiliane.featherstonehaugh-cholmondeley.accounts-payable';

/** Brings each page into each of its states, and keeps what the server drew. */
async function draw(lang: 'en' | 'ja') {
  const drawings = new Map<string, string>();
  const t = TEXTS[lang];
  const dataSource = await organizationsDataSource();
  const users = dataSource.getRepository(User);
  const app = await startOrganizations({}, { suspension: true }, { dataSource });
  const closed = await startOrganizations({}, { registration: false });
  const open = (person: Person | null, path: string, site = app) => {
    const browser = site.pages({ 'accept-language': lang });
    return new Tab(Object.assign(browser, person && { cookies: person.cookies })).open(path);
  };
  function keep(name: string, { text, reply }: Tab, words: string) {
    // A text's first stretch without a placeholder.
    expect(text, name).toContain(words.replace(/^\{\w+\}/, '').split('{')[0]);
    drawings.set(name, reply.text);
  }

  const { id, url, owner, admin, member } = await app.acme();
  const long = await app.person(LONG_LOCAL);
  const founder = await open(long, '/organizations');
  keep('list-empty', founder, t['organizations.none']);
  await founder.submit(t['organizations.submit'], { name: LONG_NAME[lang] });
  keep('members-alone', founder, t['notice.organizationCreated']);
  const big = Number(founder.path.split('/')[2]);
  await app.organizations.add(id, long.user, 'admin');
  for (let n = 1; n <= 51; n++) {
    if (n < 26) await app.organizations.create(`Branch ${n}`, long.user);
    const user = await users.save(users.create({ email: `colleague${n}@example.test`, password: '-' }));
    await app.organizations.add(big, user);
    if (n === 2) await users.delete(user.id);
  }
  keep('list-full', await open(long, '/organizations'), t['pager.next']);
  const members = await open(long, `/organizations/${big}/members`);
  keep('members-paged', await members.follow(t['pager.next']), t['pager.first']);
  const find = (email: string) => members.submit(t['members.findSubmit'], { email });
  keep('members-found', await find('colleague7@example.test'), 'colleague7@');
  keep('members-not-found', await find('colleague'), t['members.notFound']);
  keep('member', await open(owner, `${url}/members/${long.id}`), t['handOver.title']);
  keep('member-self', await open(member, `${url}/members/${member.id}`), t['leave.title']);
  keep('settings-as-member', await open(member, `${url}/settings`), t['organizationSettings.ownerOnly']);
  const settings = await open(long, `/organizations/${big}/settings`);
  keep('settings', settings, t['deleteOrganization.title']);
  keep('last-owner', await settings.submit(t['leave.submit']), t['error.last_owner']);
  keep('role-too-low', await open(member, `${url}/invitations`), t['error.role_too_low']);

  const invitations = await open(owner, `${url}/invitations`);
  keep('invitations-empty', invitations, t['invitations.none']);
  const invite = (email: string) => invitations.submit(t['invitations.submit'], { email });
  keep('invitations-refused', await invite(admin.email), t['error.already_member']);
  await invite('cat@example.test');
  keep('invitations', await invite(`${LONG_LOCAL}@subsidiary.example.test`), t['invitations.withdraw']);

  const linkTo = (email: string) => app.invite(long, big, email, 'admin');
  const newcomer = await open(null, await linkTo(`${LONG_LOCAL}@branch.example.test`));
  keep('link-sign-up', newcomer, t['invitation.sign_up.submit']);
  const link = await linkTo(member.email);
  keep('link-log-in', await open(null, link), t['invitation.log_in.submit']);
  keep('link-log-out', await open(admin, link), t['invitation.log_out.submit']);
  const invited = await open(member, link);
  keep('link-accept', invited, t['invitation.accept.submit']);
  keep('joined', await invited.submit(t['invitation.accept.submit']), t['notice.invitationAccepted']);
  keep('link-dead', await open(null, link), t['invitationExpired.title']);
  await app.api().post('/register', { email: 'dan@example.test', ...newPassword() });
  await expect.poll(() => users.existsBy({ email: 'dan@example.test' }), { timeout: 20_000 }).toBe(true);
  const unproved = await open(null, await linkTo('dan@example.test'));
  keep('link-set-password', unproved, t['invitation.set_password.submit']);
  await closed.invitations.send({ email: 'eve@example.test' });
  keep(
    'link-closed',
    await open(null, await closed.linkTo('eve@example.test'), closed),
    t['invitation.closed'],
  );

  await app.nest.get(Suspensions).suspend(await users.findOneByOrFail({ email: BOB.email }));
  keep('suspended', await (await open(null, '/login')).submit(t['login.submit'], BOB), t['error.suspended']);
  drawings.set(
    'mail',
    app.mails.find(({ subject }) => subject.includes(lang === 'ja' ? '招待' : 'invited'))!.html,
  );
  return { origin: app.url, drawings };
}

it.each([
  ['desktop', 'light', 'en'],
  ['desktop', 'dark', 'ja'],
  ['phone', 'light', 'ja'],
  ['phone', 'dark', 'en'],
] as const)(
  'axe finds nothing on any page of organisations: %s, %s, %s',
  async (device, colorScheme, lang) => {
    const { origin, drawings } = await draw(lang);
    const viewport = device === 'phone' ? { width: 340, height: 700 } : { width: 1000, height: 640 };
    const page = await (await launchChromium()).newPage({ viewport, colorScheme });
    await page.route('**/drawn/*', (route) =>
      route.fulfill({
        contentType: 'text/html',
        body: drawings.get(route.request().url().split('/').pop()!),
      }),
    );
    for (const name of drawings.keys()) {
      await page.goto(`${origin}/drawn/${name}`);
      await expectAccessible(page, name);
    }
  },
  300_000,
);
