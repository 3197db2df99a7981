import { Injectable } from '@nestjs/common';
import type { ActionContext, Reply } from '../http/action.js';
import { routesOf } from '../http/route.js';
import { view } from '../pages/page.js';
import { FormException, refuseIfAny } from '../support/errors.js';
import { Members } from '../support/members.js';
import { Challenges } from './challenges.js';
import { Factors } from './factors.js';
import { TwoFactor } from './two-factor.js';
import { challengePage } from './two-factor.pages.js';

@Injectable()
export class ChallengeFlow {
  constructor(
    private readonly challenges: Challenges,
    private readonly members: Members,
    private readonly twoFactor: TwoFactor,
    private readonly factors: Factors,
  ) {}

  async show({ request, url }: ActionContext): Promise<Reply> {
    if (await this.challenges.current())
      return { json: { two_factor: true }, view: view('twoFactorChallenge', challengePage, {}) };
    const notice = request.method === 'POST' ? 'notice.challengeExpired' : undefined;
    return { json: { two_factor: false }, redirect: url('login'), notice };
  }

  async passChallenge({ input }: ActionContext): Promise<Reply> {
    const field = input.recovery_code ? 'recovery_code' : 'code';
    const expired = new FormException({ [field]: 'notice.challengeExpired' }, 'challenge_expired');
    const challenge = await this.challenges.current();
    if (!challenge) throw expired;
    const { guard, user } = challenge;
    refuseIfAny({ [field]: input[field] ? undefined : 'error.required' });
    const member = await this.members.asOurs(guard, user);
    if (!(await this.twoFactor.verify(member, input)))
      throw new FormException({ [field]: 'error.code' }, 'invalid_code');
    const passed = await this.challenges.pass(challenge).catch(async (error: unknown) => {
      // It may have been the last one, and it has let nobody in.
      if (input.recovery_code)
        await this.factors.restoreRecoveryCode(member, input.recovery_code).catch(() => undefined);
      throw error;
    });
    if (!passed) throw expired;
    return { status: 204, redirect: guard.intended(guard.homeUrl) };
  }
}

export const challengeRoutes = routesOf(ChallengeFlow, {
  show: { method: 'GET', path: 'twoFactorChallenge', access: 'anyone', pageOnly: true },
  passChallenge: {
    method: 'POST',
    path: 'twoFactorChallenge',
    access: 'anyone',
    form: 'show',
    throttled: 'code',
  },
});
