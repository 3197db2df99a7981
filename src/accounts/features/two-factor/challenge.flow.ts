import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { routesOf } from '../../core/definition/route.js';
import { PAIR, type Draft } from '../../core/definition/description.js';
import { view } from '../../core/definition/page.js';
import { AccountsException } from '../../core/definition/errors.js';
import { Challenges } from './challenges.js';
import { UnreadableFactor } from './factors.js';
import { TwoFactorChallenge } from './two-factor-challenge.js';
import { challengePage } from './two-factor.pages.js';

@Injectable()
export class ChallengeFlow {
  constructor(
    private readonly challenges: Challenges,
    private readonly clients: Clients,
    private readonly challenge: TwoFactorChallenge,
  ) {}

  async show({ request, url }: ActionContext): Promise<Reply> {
    if (await this.challenges.current())
      return {
        json: { two_factor: true },
        view: view('twoFactorChallenge', challengePage, {}, ['waysToPassChallenge']),
      };
    // Another tab has passed the challenge.
    const client = this.clients.current;
    if (await client.guard.user()) return { json: { two_factor: false }, redirect: client.intended() };
    const notice = request.method === 'POST' ? 'notice.challengeExpired' : undefined;
    return { json: { two_factor: false }, redirect: url('login'), notice };
  }

  async passChallenge({ input, t, wantsJson }: ActionContext): Promise<Reply> {
    return this.challenge.replyTo(input).catch((error: unknown) => {
      if (wantsJson || !(error instanceof UnreadableFactor)) throw error;
      // Trying again would not help, so the page opens its other form.
      const message = t('error.useRecoveryCode');
      throw new AccountsException('invalid_code', message, {
        status: 503,
        errors: { recovery_code: [message] },
      });
    });
  }
}

export const challengeRoutes = routesOf(ChallengeFlow, {
  show: {
    method: 'GET',
    path: 'twoFactorChallenge',
    access: 'anyone',
    pageOnly: true,
    answers: { 200: { two_factor: 'boolean' } },
  },
  passChallenge: {
    method: 'POST',
    path: 'twoFactorChallenge',
    access: 'anyone',
    form: 'show',
    throttled: ['recovery_code', 'code'],
    summary: 'Finish a login that owes a code',
    note: 'Send one of the two fields.',
    logsIn: true,
    readsState: true,
    fields: { 'code?': 'string', 'recovery_code?': 'string' },
    errors: ['invalid_code', 'challenge_expired'],
    varies: ({ client }): Partial<Draft> => ({ answers: client === 'pairs' ? { 200: PAIR } : { 204: null } }),
  },
});
