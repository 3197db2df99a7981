import { Controller, Get, Header, UseGuards } from '@nestjs/common';
import type { AccountsOptions } from '../../../src/accounts/index.js';
import { SessionAuthGuard } from '../../../src/index.js';
import type { AppOptions } from '../../support/app.js';
import { travel } from '../../support/lifecycle.js';
import { ANN } from '../../support/users.js';
import { totp } from './authenticator.js';
import { APP_URL, linkOf, startAccounts } from './support.js';
import { Tab } from './visitor.js';

export const TWO_FACTOR = '/user/two-factor-authentication';

@Controller()
class Home {
  @Get()
  @UseGuards(SessionAuthGuard)
  @Header('Content-Type', 'text/html')
  home() {
    return '<h1>Home</h1> <a href="/user/password">Settings</a>';
  }
}

/** An app with a home page, and the steps that people take in it. */
export async function startSite(accounts: AccountsOptions = {}, options: AppOptions = {}) {
  const controllers = [Home, ...(options.module?.controllers ?? [])];
  const app = await startAccounts(accounts, { ...options, module: { ...options.module, controllers } });
  const open = (path: string, browser = app.pages()) => new Tab(browser).open(path);
  const logIn = async (typed: Record<string, string> = ANN) => (await open('/login')).submit('Log in', typed);
  const nextLink = async () => linkOf(await app.nextMail()).replace(APP_URL, '');
  /** Ann at the QR code. */
  const beginSetup = async () => {
    const tab = await (await logIn()).open(TWO_FACTOR);
    await tab.submit('Confirm', { password: ANN.password });
    await tab.submit('Turn on');
    return { tab, secret: /<code>(\w{32})</.exec(tab.reply.text)![1]! };
  };
  return {
    ...app,
    open,
    logIn,
    beginSetup,
    nextLink,
    async resetLink({ email } = ANN) {
      await (await open('/forgot-password')).submit('Send the link', { email });
      return nextLink();
    },
    async turnOnTwoFactor() {
      const { tab, secret } = await beginSetup();
      // The previous step's code must still be good when it arrives.
      if (Date.now() % 30_000 > 28_000) travel(2000);
      await tab.submit('Confirm and turn on', { code: totp(secret, -1) });
      await app.nextMail();
      return { tab, secret, codes: tab.text.match(/(\w{6}-){3}\w{6}/g)! };
    },
  };
}

/** Logs `person` in, in place of whoever uses this tab's browser, and confirms. The tab stays as it is. */
export async function switchTo(person: Record<string, string>, { browser }: Tab) {
  const other = new Tab(browser);
  // An impersonator's first logout leads back to their own account.
  while ((await other.open('/user/devices')).path !== '/login')
    await other.submit(other.forms.find(({ action }) => action === '/logout')!);
  await other.submit('Log in', person);
  await (await other.open('/user/confirm-password')).submit('Confirm', person);
  return other;
}

export type Site = Awaited<ReturnType<typeof startSite>>;
