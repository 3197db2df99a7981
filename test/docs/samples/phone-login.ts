// src/phone-login.ts
import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  defineFeature,
  FeatureHost,
  FeatureLimits,
  FeatureLogins,
  FeatureRecords,
  FeatureUsers,
  FormException,
  html,
  parts,
  routesOf,
  view,
  type ActionContext,
  type Page,
  type Reply,
} from 'nestjs-gatehouse/features';

declare module 'nestjs-gatehouse/features' {
  interface FeatureNames {
    phoneLogin: { paths: 'phoneLogin' | 'phoneCode'; limits: 'textsByVisitor' | 'textsToNumber' };
  }
  interface PageData {
    phoneLogin: object;
    phoneCode: { phone: string };
  }
}

/** Your own sender. A module of yours provides it. */
export abstract class SmsSender {
  abstract send(phone: string, text: string): Promise<void>;
}

@Injectable()
class PhoneLogin {
  private readonly tickets;
  private readonly asked;

  constructor(
    private readonly users: FeatureUsers,
    private readonly logins: FeatureLogins,
    private readonly limits: FeatureLimits,
    private readonly host: FeatureHost,
    private readonly sms: SmsSender,
    records: FeatureRecords,
  ) {
    this.tickets = records.tickets('phone', '5m');
    this.asked = records.withVisitor<{ phone: string; secret: string }>('phone_request', '5m');
    logins.addWay('ways.phone', async (user) => ((await users.read(user, 'phone')) ? 1 : 0));
  }

  showPhone(): Reply {
    return { view: view('phoneLogin', phonePage, {}) };
  }

  async sendPhoneCode({ input, t, url }: ActionContext): Promise<Reply> {
    const phone = (input.phone ?? '').normalize('NFKC').replace(/[\s()-]/g, '');
    if (!/^\+\d{8,15}$/.test(phone)) throw new FormException({ phone: 'error.phone' });
    await this.limits.take('textsByVisitor');
    await this.limits.take('textsToNumber', phone);
    const user = await this.users.findExact('phone', phone);
    // With the same secret, a slow earlier text still works.
    const earlier = this.asked.get();
    const secret = earlier?.phone === phone ? earlier.secret : randomUUID();
    this.asked.set({ phone, secret });
    // In the background, since the answer's speed must not show whether the number has an account.
    if (user)
      this.host.later('Texting a login code', async () => {
        const { code } = await this.tickets.issue(user, { secret, subject: phone });
        await this.sms.send(phone, t('phoneCode.sms', { code }));
      });
    return { status: 202, redirect: url('phoneCode') };
  }

  showCode({ url }: ActionContext): Reply {
    const { phone } = this.asked.get() ?? {};
    return phone ? { view: view('phoneCode', codePage, { phone }) } : { redirect: url('phoneLogin') };
  }

  async loginWithPhoneCode({ input }: ActionContext): Promise<Reply> {
    const asked = this.asked.get();
    const ticket = asked && (await this.tickets.findByCode(asked.secret, input.code, asked.phone));
    const isGood = ticket && (await this.users.read(ticket.user, 'phone')) === asked.phone;
    const reply = isGood && (await ticket.spend(() => this.logins.logIn(ticket.user)));
    if (reply) return reply;
    await this.users.emit('failed', undefined, { credentials: { phone: asked?.phone } });
    throw new FormException({ code: 'error.code' }, 'invalid_code');
  }
}

function phonePage(page: Page<'phoneLogin'>) {
  const phone = page.field({ name: 'phone', label: 'field.phone', type: 'tel', autocomplete: 'tel' });
  return page.form(page.url('phoneLogin'), html`${phone} ${parts.button(page.t('phoneLogin.submit'))}`);
}

function codePage(page: Page<'phoneCode'>) {
  const fields = html`${parts.codeField(page)} ${parts.button(page.t('login.title'))}`;
  return html`<p>${page.t('phoneCode.intro', page.data)}</p>
    ${page.form(page.url('phoneCode'), fields)}`;
}

export const phoneLogin = defineFeature('phoneLogin', {
  paths: { phoneLogin: '/login/phone', phoneCode: '/login/phone-code' },
  pages: ['phoneLogin', 'phoneCode'],
  limits: { textsByVisitor: [10, '1h'], textsToNumber: [3, '15m'] },
  texts: {
    en: {
      'phoneLogin.title': 'Log in by phone',
      'phoneLogin.submit': 'Text me a code',
      'phoneCode.title': 'Check your phone',
      'phoneCode.intro': 'If {phone} has an account, a code is on its way.',
      'phoneCode.sms': '{code} is your code for {app}. Give it to nobody.',
      'field.phone': 'Phone number',
      'error.phone': 'Begin with your country code, as in +44 7700 900123.',
      'ways.phone': 'a code that we text to you',
    },
  },
  slots: {
    waysToLogIn: (page) =>
      html`<a class="button quiet" href="${page.url('phoneLogin')}">${page.t('phoneLogin.title')}</a>`,
  },
  routes: routesOf(PhoneLogin, {
    showPhone: { method: 'GET', path: 'phoneLogin', access: 'guest', pageOnly: true },
    showCode: { method: 'GET', path: 'phoneCode', access: 'guest', pageOnly: true },
    sendPhoneCode: {
      method: 'POST',
      path: 'phoneLogin',
      access: 'anyone',
      form: 'showPhone',
      throttled: 'phone',
      summary: 'Text a login code',
      fields: { phone: 'string' },
      answers: { 202: {} },
    },
    loginWithPhoneCode: {
      method: 'POST',
      path: 'phoneCode',
      access: 'anyone',
      form: 'showCode',
      throttled: 'code',
      summary: 'Log in by the texted code',
      fields: { code: 'string' },
      answers: 'login',
      errors: ['invalid_code'],
    },
  }),
});
