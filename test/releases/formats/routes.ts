import { Controller, Get, Inject, Param, Post, Req, UseGuards } from '@nestjs/common';
import type { AuditLog, AuthService } from '../../../src/index.js';
import { sessionOf } from '../../support/routes.js';
import type { Release } from '../instance.js';

/** The recorded app's own routes, made with this release's decorators. */
export function routesFor(release: Release) {
  const { AuthGuard, CurrentUser, PasswordConfirmedGuard, VerifiedGuard } = release;

  @Controller()
  class Routes {
    constructor(
      @Inject(release.AuthService) private readonly auth: AuthService<any>,
      @Inject(release.AuditLog) private readonly log: AuditLog,
    ) {}

    @Get('web')
    @UseGuards(AuthGuard('web'))
    web(@CurrentUser() user: object) {
      return user;
    }

    @Get('api')
    @UseGuards(AuthGuard('api', 'jwt'))
    api(@CurrentUser() user: object) {
      return user;
    }

    @Get('staff')
    @UseGuards(AuthGuard('staff'))
    staff(@CurrentUser() user: object) {
      return user;
    }

    @Get('robots')
    @UseGuards(AuthGuard('robots'))
    robots(@CurrentUser() user: object) {
      return user;
    }

    @Get('sensitive')
    @UseGuards(AuthGuard('web'), PasswordConfirmedGuard)
    sensitive(@CurrentUser() user: object) {
      return user;
    }

    @Get('verified')
    @UseGuards(AuthGuard('web'), VerifiedGuard)
    verified(@CurrentUser() user: object) {
      return user;
    }

    @Post('impersonate/:id')
    @UseGuards(AuthGuard('web'))
    async impersonate(@Param('id') id: string) {
      await this.auth.impersonate({ id: Number(id) });
    }

    @Post('refund/:id')
    @UseGuards(AuthGuard('web'))
    async refund(@Param('id') id: string) {
      await this.log.record({ type: 'refunded' as never, user: Number(id), data: { invoice: 7 } });
    }

    /** Leaves in the session what Passport does at a login. */
    @Post('passport/:id')
    passport(@Param('id') id: string, @Req() request: unknown) {
      sessionOf(request).passport = { user: Number(id) };
    }
  }
  return Routes;
}
