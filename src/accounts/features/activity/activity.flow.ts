import { Injectable } from '@nestjs/common';
import { AuditLog } from '../../../index.js';
import type { Reply } from '../../core/definition/action.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { like, named } from '../../core/definition/shape.js';
import { view } from '../../core/definition/page.js';
import { misconfigured } from '../../core/settings/checks.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { activityPage } from './activity.page.js';

const PAGE_SIZE = 20;

@Injectable()
export class ActivityFlow {
  constructor(
    private readonly users: AccountUsers,
    private readonly log: AuditLog,
  ) {
    if (!log.isEnabled)
      throw misconfigured('activity', 'shows the audit log. Set "audit: true" on AuthModule.');
  }

  async show({ user, request, url }: UserContext): Promise<Reply> {
    const before = request.query.before as string | undefined;
    const guard = this.users.guard.name;
    const found = await this.log.list({ user, guard, asActor: false, before, limit: PAGE_SIZE + 1 });
    const entries = found
      .slice(0, PAGE_SIZE)
      .map(({ type, at, ip, userAgent, actorGuard, byOther, action, device }) => ({
        type,
        at,
        // Those of somebody else would tell the user who it was.
        ip: byOther ? null : ip,
        userAgent: byOther ? null : userAgent,
        impersonated: actorGuard !== null && !byOther,
        byOther,
        action: action ?? undefined,
        device,
      }));
    const olderUrl =
      found.length > PAGE_SIZE ? `${url('activity')}?before=${entries.at(-1)!.at.getTime()}` : undefined;
    return { json: entries, view: view('activity', activityPage, { entries, olderUrl }, ['passwordAdvice']) };
  }
}

const ENTRY = named('ActivityEntry', {
  type: like('login'),
  at: 'date',
  ip: 'string | null',
  userAgent: 'string | null',
  impersonated: 'boolean',
  'byOther?': 'boolean',
  'action?': 'string',
  'device?': 'string',
});

export const activityRoutes = routesOf(ActivityFlow, {
  show: {
    method: 'GET',
    path: 'activity',
    access: 'user',
    summary: `Recent activity, ${PAGE_SIZE} entries`,
    note: 'For older ones, send the last `at` as `before`.',
    fields: { 'before?': 'string' },
    answers: { 200: [ENTRY] },
    errors: ['invalid_audit_query'],
  },
});
