import { Inject, Injectable, Module } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import {
  AccountsModule,
  FormException,
  html,
  type ActionContext,
  type NewUser,
  type Reply,
} from '../../../src/accounts/index.js';
import { FIXTURES } from '../../support/data-layer.js';
import { ANN, BOB, User } from '../../support/users.js';
import { APP_URL, CAT, linkOf, newPassword, startAccounts, submit, who } from './support.js';

@Module({ providers: [{ provide: 'ROLE', useValue: 7 }], exports: ['ROLE'] })
class RoleModule {}

@Injectable()
class CreateUser {
  fields = [
    { name: 'name', label: 'Name', maxLength: 5 },
    { name: 'terms', label: 'I accept', type: 'checkbox' },
  ];

  constructor(
    @Inject(FIXTURES) private readonly db: DataSource,
    @Inject('ROLE') private readonly role: number,
  ) {}

  validate({ name }: Record<string, string>) {
    return { name: name === 'root' ? 'That name is reserved.' : undefined };
  }

  create({ email, passwordHash, input }: NewUser) {
    return this.db
      .getRepository(User)
      .save({ email, password: passwordHash, name: input.name, role: this.role });
  }
}

describe('changing', () => {
  it('a text, and adding a language', async () => {
    const app = await startAccounts({
      texts: { en: { 'login.title': 'Hello <you> at {app}' }, fr: { 'login.submit': 'Connexion' } },
    });
    const pageIn = async (language: string) =>
      (await app.pages({ 'accept-language': language }).get('/login')).text;
    expect(await pageIn('de, constructor')).toContain('<h1>Hello &lt;you&gt; at app.example</h1>');
    expect(await pageIn('en;q=0.5, ja-JP')).toContain('<h1>ログイン</h1>');
    expect(await pageIn('fr-CA')).toMatch(/lang="fr".*Remember me.*Connexion/s);
  });

  it('the language for everybody, in JSON too', async () => {
    const client = (await startAccounts({ locale: 'ja' })).api({ 'accept-language': 'en' });
    expect((await client.post('/login', {})).body.errors.email).toEqual(['この項目は必須です。']);
  });

  it('a colour', async () => {
    const browser = (await startAccounts({ theme: { accent: '#ffd500', css: 'h1 { color: red }' } })).pages();
    const css = await browser.get(/stylesheet" href="([^"]+)/.exec((await browser.get('/login')).text)![1]!);
    expect(css.headers['content-type']).toContain('text/css');
    expect(css.text).toMatch(/--accent: #ffd500; --on-accent: #000000.*h1 { color: red }$/s);
  });

  it('the layout', async () => {
    const app = await startAccounts({
      layout: (page, content) => html`<div title="${page.title}">${content}</div>`,
    });
    expect((await app.pages().get('/forgot-password')).text).toMatch(
      /^<div title="Forgot your password\?">.*name="email".*<\/div>$/s,
    );
  });

  it('one page', async () => {
    const app = await startAccounts({
      pages: { login: (_, standard) => html`${standard}<a href="/sso">SSO</a>` },
    });
    expect((await submit(app.pages(), '/login', {})).text).toMatch(/email-error.*SSO/s);
    expect((await app.pages().get('/register')).text).not.toContain('SSO');
  });

  it.each([CreateUser, { create: CreateUser }])(
    'the sign-up fields, with an injectable class (%#)',
    async (registration) => {
      const imports = [AccountsModule.forRoot({ registration, imports: [RoleModule] })];
      const app = await startAccounts({ emailVerification: false }, { module: { imports } });
      expect((await app.pages().get('/register')).text).toMatch(
        /name="name".*name="password".*name="terms"/s,
      );
      const client = app.api();
      const errorsOf = async (body: object) =>
        (await client.post('/register', { ...CAT, ...body })).body.errors;
      expect(await errorsOf({ name: 'Catherine', terms: false })).toEqual({
        name: ['Use at most 5 characters.'],
        terms: ['Fill in this field.'],
      });
      expect(await errorsOf({ name: 'root', terms: true })).toEqual({ name: ['That name is reserved.'] });
      await errorsOf({ name: 'Cat', terms: true });
      expect((await client.get('/web/me')).body).toMatchObject({ name: 'Cat', role: 7 });
    },
  );

  it('a path, in routes, forms, redirects and mails', async () => {
    const app = await startAccounts({ paths: { login: '/sign-in', resetPassword: '/account/reset' } });
    const browser = app.pages();
    expect((await browser.get('/login')).status).toBe(404);
    expect((await browser.get('/user/password')).headers.location).toBe('/sign-in');
    expect((await browser.get('/sign-in')).text).toContain('action="/sign-in"');
    await submit(browser, '/forgot-password', ANN);
    const { pathname } = new URL(linkOf(await app.nextMail()));
    expect((await browser.get(pathname)).text).toContain('action="/account/reset"');
  });

  it('one action, with a function or a class', async () => {
    @Injectable()
    class Goodbye {
      constructor(@Inject(FIXTURES) private readonly db: DataSource) {}

      async handle(_: ActionContext, next: () => Promise<Reply>) {
        return { ...(await next()), redirect: `/bye?users=${await this.db.getRepository(User).count()}` };
      }
    }
    const app = await startAccounts({
      actions: {
        login({ input }, next) {
          if (input.captcha !== 'solved') throw new FormException({ captcha: 'Solve the puzzle.' });
          return next();
        },
        logout: Goodbye,
      },
    });
    const browser = app.pages();
    expect(await submit(browser, '/login', BOB)).toMatchObject({
      status: 422,
      text: expect.stringContaining('role="alert">Solve the puzzle.'),
    });
    await submit(browser, '/login', { ...BOB, captcha: 'solved' });
    expect(await who(browser)).toBe(2);
    expect((await submit(browser, '/logout')).headers.location).toBe('/bye?users=2');
    expect(await who(browser)).toBe(401);
  });

  it('a mail', async () => {
    const sent: object[] = [];
    const app = await startAccounts({
      mail: {
        transport: { sendMail: (mail) => sent.push(mail) },
        from: 'app@app.example',
        compose: (mail, { kind, user, url }) => ({ ...mail, text: `${kind} ${String(user.name)} ${url}` }),
      },
    });
    await app.api().post('/forgot-password', ANN);
    await app.close();
    expect(sent).toMatchObject([
      { text: expect.stringContaining(`resetPassword Ann ${APP_URL}/reset-password/`) },
    ]);
  });

  it("to JSON only, with links that lead to the app's own front end", async () => {
    const app = await startAccounts({ pages: false }, { before: (nest) => nest.setGlobalPrefix('api') });
    const browser = app.pages();
    for (const path of ['/login', '/register', '/accounts.css'])
      expect((await browser.get(`/api${path}`)).status).toBe(404);
    expect((await browser.get('/api/user/devices')).status).toBe(401);
    expect((await submit(browser, '/api/login', ANN)).body).toEqual({ two_factor: false });
    expect((await browser.get('/api/verified')).status).toBe(403);
    await submit(browser, '/api/forgot-password', ANN);
    const [base, token] = linkOf(await app.nextMail()).split('/reset-password/');
    expect(base).toBe(APP_URL);
    expect((await submit(browser, '/api/reset-password', { token: token!, ...newPassword() })).status).toBe(
      200,
    );
  });
});
