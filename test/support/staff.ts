import { All, Controller, HttpCode, Param, Req, UseGuards } from '@nestjs/common';
import { AuthGuard, AuthService, type AuditEntry, type AuthEvent } from '../../src/index.js';
import type { Browser } from './browser.js';
import { scripts } from './routes.js';

/** The route of `run`, behind this guard. */
export function guardedRunOf(guard: string) {
  @Controller(`behind-${guard}`)
  class GuardedRun {
    constructor(private readonly auth: AuthService) {}

    @All('run/:id')
    @HttpCode(200)
    @UseGuards(AuthGuard(guard))
    async run(@Param('id') id: string, @Req() request: unknown) {
      await scripts.get(id)!(this.auth, request);
      return {};
    }
  }
  return GuardedRun;
}

/** For `run`: the same browser, on the route of `guardedRunOf`. */
export const behind = (guard: string, browser: Browser) =>
  Object.assign(browser.copy(), { url: `${browser.url}/behind-${guard}`, cookies: browser.cookies });

/** Entries as `type user by guard:actor`, oldest first. An impersonator's have `as` for `by`. */
export const acts = (entries: AuditEntry[]) =>
  entries
    .filter(({ type }) => type !== 'login')
    .map(({ type, user, actor, actorGuard, byOther }) =>
      [type, String(user), ...(actorGuard ? [byOther ? 'by' : 'as', `${actorGuard}:${actor}`] : [])].join(
        ' ',
      ),
    )
    .reverse();

export const withActor = (events: AuthEvent[]) => events.filter(({ actor }) => actor).map(({ type }) => type);
