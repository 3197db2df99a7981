import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { routesOf, type RouteOptions } from '../../core/definition/route.js';
import { signUpFields } from '../registration/sign-up-form.js';
import { NEXT_STEP, signedUp } from './descriptions.js';
import { view } from '../../core/definition/page.js';
import { IdentityProviders } from './identity-providers.js';
import { IdentitySignUps } from './identity-sign-ups.js';
import { PendingSignUps } from './pending-sign-ups.js';
import { refusal } from './refusal.js';
import { failure, mailedPage, signUpPage } from './social.pages.js';
import { StoredIdentities } from './stored-identities.js';

/** The second step of a sign-up that the provider's answer alone could not finish. */
@Injectable()
export class IdentitySignUpFlow {
  constructor(
    private readonly providers: IdentityProviders,
    private readonly stored: StoredIdentities,
    private readonly pending: PendingSignUps,
    private readonly signUps: IdentitySignUps,
  ) {}

  /** It uses nothing up, since a mail scanner opens every link. */
  show(context: ActionContext): Reply {
    const { token = '' } = context.input;
    const pending = this.pending.current();
    const isProved = pending && this.pending.isProved(pending, token);
    if (!pending || (token && !isProved))
      return failure(context, refusal('identity_expired'), context.url('login'));
    const { email, name } = pending;
    const provider = this.providers.labelOf(pending.provider);
    const json = { sign_up: isProved ? 'fields' : 'link', provider: pending.provider, email, name };
    if (!isProved) return { json, view: view('identityMailed', mailedPage, { provider, email }) };
    const fields = this.signUps.fields.map((one) => (one.name === 'name' ? { ...one, value: name } : one));
    return { json, view: view('identitySignUp', signUpPage, { provider, email, token, fields }) };
  }

  async registerWithIdentity(context: ActionContext): Promise<Reply> {
    const { token, ...sent } = context.input;
    const pending = this.signUps.isOn ? this.pending.current() : undefined;
    // Once the identity is linked, a copy of the cookie is no way in.
    if (!pending || !this.pending.isProved(pending, token) || (await this.stored.get(pending)))
      throw refusal('identity_expired');
    return this.signUps.finish(pending, await this.signUps.read(pending, sent, context));
  }
}

const step = { path: 'identitySignUp', access: 'guest', readsState: true } as const;
const waiting = {
  ...step,
  method: 'GET',
  answers: { 200: { sign_up: NEXT_STEP, provider: 'string', email: 'string', name: 'string' } },
  errors: ['identity_expired'],
} satisfies RouteOptions;

export const signUpRoutes = routesOf(IdentitySignUpFlow, {
  show: [
    { ...waiting, summary: 'What a sign-up through a provider waits for' },
    { ...waiting, param: 'token', pageOnly: true },
  ],
  registerWithIdentity: {
    ...step,
    method: 'POST',
    form: 'show',
    summary: 'Finish a sign-up through a provider',
    logsIn: true,
    errors: ['identity_expired', 'identity_email_taken', 'identity_taken'],
    varies(setup) {
      // The provider has given a name.
      const { name, ...own } = signUpFields(setup);
      return {
        fields: { 'token?': 'string', ...(name && { 'name?': name }), ...own },
        answers: { 201: signedUp(setup) },
      };
    },
  },
});
