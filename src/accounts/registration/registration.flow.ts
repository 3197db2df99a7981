import { Injectable, Optional } from '@nestjs/common';
import { Hasher } from '../../index.js';
import { Settings } from '../config/settings.js';
import type { ActionContext, Reply } from '../http/action.js';
import { routesOf } from '../http/route.js';
import { Urls } from '../http/urls.js';
import { Mailer } from '../mail/mailer.js';
import { view } from '../pages/page.js';
import { FormException } from '../support/errors.js';
import { Members } from '../support/members.js';
import { Throttle } from '../support/throttle.js';
import { EmailVerification } from '../verification/email-verification.js';
import { registerPage } from './register.page.js';
import { SignUpForm } from './sign-up-form.js';
import { SignUps } from './sign-ups.js';

@Injectable()
export class RegistrationFlow {
  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly form: SignUpForm,
    private readonly signUps: SignUps,
    private readonly hasher: Hasher,
    private readonly throttle: Throttle,
    private readonly mailer: Mailer,
    private readonly urls: Urls,
    @Optional() private readonly verification?: EmailVerification,
  ) {}

  show(): Reply {
    const data = { fields: this.form.fields, minLength: this.settings.passwords.minLength };
    return { view: view('register', registerPage, data) };
  }

  async register(context: ActionContext): Promise<Reply> {
    const { email: typed = '', password = '', remember } = context.input;
    const input = await this.form.read(context);
    await this.throttle.takeForAddress('signUps');
    // Also for an address that is taken, or the time would tell.
    const passwordHash = await this.hasher.hash(password);
    const { created, user } = await this.signUps.add({ email: input.email!, passwordHash, input }, typed);
    if (created && user) await this.members.emit('registered', user);

    const login = this.urls.to('login');
    if (this.verification) {
      // One answer for both, and so no login: only the mailbox learns which it was.
      if (user && created) this.verification.send(user);
      else if (user) this.tellOwner(user);
      return { status: 201, redirect: login, notice: 'notice.checkInbox' };
    }
    if (!created) throw new FormException({ email: 'error.taken' });
    if (!user) return { status: 201, redirect: login, notice: 'notice.registered' };
    const { guard } = this.members;
    await guard.login(user, remember);
    return { status: 201, redirect: guard.intended(this.urls.home) };
  }

  private tellOwner(user: object): void {
    this.mailer.send(
      'alreadyRegistered',
      user,
      async () => (await this.throttle.allowsMail('signUp', user)) && { url: this.urls.absolute('login') },
    );
  }
}

export const registrationRoutes = routesOf(RegistrationFlow, {
  show: { method: 'GET', path: 'register', access: 'guest', pageOnly: true },
  register: { method: 'POST', path: 'register', access: 'guest', form: 'show', throttled: 'email' },
});
