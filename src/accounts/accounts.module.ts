import { Module, type DynamicModule, type Type } from '@nestjs/common';
import type { AccountsModuleAsyncOptions, AccountsModuleOptions, AccountsOptions } from './config/options.js';
import { Settings } from './config/settings.js';
import { Shape, type Feature } from './config/shape.js';
import { confirmationRoutes } from './confirmation/confirmation.flow.js';
import { PasswordConfirmation } from './confirmation/password-confirmation.js';
import { deviceRoutes } from './devices/devices.flow.js';
import { Access } from './http/access.js';
import { controllerFor } from './http/controller.js';
import { Dispatcher } from './http/dispatcher.js';
import { Refusals } from './http/refusals.js';
import { Responder } from './http/responder.js';
import { ROUTES, type Route } from './http/route.js';
import { Urls } from './http/urls.js';
import { loginRoutes } from './login/login.flow.js';
import { Mailer } from './mail/mailer.js';
import { Renderer } from './pages/renderer.js';
import { passwordRoutes } from './password/password.flow.js';
import { registrationRoutes } from './registration/registration.flow.js';
import { SignUpForm } from './registration/sign-up-form.js';
import { SignUps } from './registration/sign-ups.js';
import { PasswordReset } from './reset/password-reset.js';
import { resetRoutes } from './reset/reset.flow.js';
import { Members } from './support/members.js';
import { PasswordPolicy } from './support/password-policy.js';
import { Throttle } from './support/throttle.js';
import { Translator } from './texts/translator.js';
import { challengeRoutes } from './two-factor/challenge.flow.js';
import { Challenges } from './two-factor/challenges.js';
import { Enrolments } from './two-factor/enrolments.js';
import { Factors } from './two-factor/factors.js';
import { FreshCodes } from './two-factor/recovery-codes.js';
import { setupRoutes } from './two-factor/setup.flow.js';
import { TwoFactor } from './two-factor/two-factor.js';
import { EmailVerification } from './verification/email-verification.js';
import { verificationRoutes } from './verification/verification.flow.js';

interface Part {
  /** Without one, it is always on. */
  feature?: Feature;
  routes: Route[];
  providers?: Type[];
  /** Providers for the app, or for the route guards that its modules make. */
  exported?: Type[];
}

const PARTS: Part[] = [
  {
    routes: confirmationRoutes,
    providers: [
      Dispatcher,
      Responder,
      Refusals,
      Renderer,
      Translator,
      Members,
      Mailer,
      Throttle,
      PasswordPolicy,
    ],
    exported: [Access, Urls, PasswordConfirmation],
  },
  { feature: 'login', routes: loginRoutes },
  { feature: 'passwordChange', routes: passwordRoutes },
  { feature: 'devices', routes: deviceRoutes },
  { feature: 'registration', routes: registrationRoutes, providers: [SignUpForm, SignUps] },
  { feature: 'passwordReset', routes: resetRoutes, exported: [PasswordReset] },
  { feature: 'emailVerification', routes: verificationRoutes, exported: [EmailVerification] },
  {
    feature: 'twoFactor',
    routes: [...setupRoutes, ...challengeRoutes],
    providers: [Factors, Enrolments, Challenges, FreshCodes],
    exported: [TwoFactor],
  },
];

/** Ready-made routes, pages and mails for the users of one session guard. */
@Module({})
export class AccountsModule {
  static forRoot(options: AccountsModuleOptions = {}): DynamicModule {
    return AccountsModule.forRootAsync({ ...options, useFactory: () => ({}) });
  }

  static forRootAsync({ imports, inject, useFactory, ...early }: AccountsModuleAsyncOptions): DynamicModule {
    const shape = new Shape(early);
    const parts = PARTS.filter(({ feature }) => !feature || shape.has[feature]);
    const routes = parts
      .flatMap((part) => part.routes)
      .filter(({ pageOnly }) => shape.has.pages || !pageOnly);
    const exported = parts.flatMap((part) => part.exported ?? []);
    const settings = async (...args: unknown[]) =>
      new Settings(shape, { ...early, ...(await useFactory(...args)) } as AccountsOptions);
    return {
      module: AccountsModule,
      global: true,
      imports,
      controllers: [controllerFor(shape, routes)],
      providers: [
        { provide: Settings, inject, useFactory: settings },
        { provide: ROUTES, useValue: routes },
        ...new Set(routes.map(({ flow }) => flow)),
        ...parts.flatMap((part) => part.providers ?? []),
        ...exported,
      ],
      exports: exported,
    };
  }
}
