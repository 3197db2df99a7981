// user-callbacks.spec.ts compiles this file, and nothing runs it.
import type { HydratedDocument } from 'mongoose';
import { expectTypeOf } from 'vitest';
import {
  AccountsModule,
  html,
  type AccountsOptions,
  type Action,
  type ActionContext,
  type ActionHandler,
  type Layout,
  type Mail,
  type MailContext,
  type MailOptions,
  type Page,
  type PageName,
} from '../../src/accounts/index.js';
import {
  AuthModule,
  issuerGuard,
  jwtGuard,
  sessionGuard,
  type Admission,
  type AuthEvent,
  type AuthEvents,
  type AuthService,
  type GenericUser,
  type LoginGates,
  type PendingLogin,
  type SessionGuard,
  type UserProvider,
} from '../../src/index.js';

declare const [auth, web, gates, events, mail, anybody]: [
  AuthService,
  SessionGuard,
  LoginGates,
  AuthEvents,
  MailOptions,
  GenericUser,
];

// The spec puts each kind of user type in this line.
type User = UserClass;

export class UserClass {
  private readonly secret = 1;
  staff = this.secret > 0;
}
export interface UserInterface {
  staff: boolean;
}
export type UserDocument = HydratedDocument<UserInterface>;

const isStaff = (user: User) => user.staff;
const both = (actor: User, target: User) => actor.staff && !target.staff;
const toJson = (user: User) => ({ staff: user.staff });

class OwnLogin implements ActionHandler {
  handle({ user }: ActionContext<User>) {
    return { json: { staff: user?.staff } };
  }
}

const annotated: AccountsOptions = {
  twoFactor: { required: isStaff },
  breeze: { user: toJson },
  profile: { validate: (input, user: User) => (user.staff ? {} : { name: input.name }) },
  deletion: { delete: isStaff },
  emailVerification: { isVerified: isStaff, markVerified: isStaff },
  locale: (request, user: User | undefined) => (user?.staff ? 'en' : request?.header('x-lang')),
  mail: {
    ...mail,
    compose: (draft, { user }: MailContext<User>) => ({ ...draft, subject: String(user.staff) }),
  },
  layout: ({ user }: Page<PageName, User>, content) => html`${user?.staff ? 'Staff' : ''}${content}`,
  pages: { login: ({ user }: Page<'login', User>, standard) => (user?.staff ? html`` : standard) },
  actions: { logout: ({ user }: ActionContext<User>, next) => (user?.staff ? {} : next()), login: OwnLogin },
};
AccountsModule.forRoot(annotated);
AccountsModule.forRootAsync({
  twoFactor: true,
  useFactory: () => ({ twoFactor: { required: (user: User) => user.staff } }),
});

AuthModule.forRootAsync({
  guards: {
    web: sessionGuard({ provider: 'users', impersonation: { allow: both }, passport: { userId: isStaff } }),
    jwt: jwtGuard({ provider: 'users', claims: toJson }),
    idp: issuerGuard({ provider: 'users' }),
  },
  useFactory: () => ({ guardOptions: { web: { impersonation: { allow: both } }, jwt: { claims: toJson } } }),
});
void auth.attemptWhen({}, isStaff);
void web.attemptWhen({}, [isStaff]);
auth.addRouteGate(({ user }: Admission<User>) => void isStaff(user));
gates.add(({ user }: PendingLogin<User>) => void isStaff(user));
events.on('login', ({ user }: AuthEvent<User>) => user?.staff);
export const provider: Pick<UserProvider, 'validateCredentials'> = { validateCredentials: isStaff };

// A parameter without a type keeps the one that it had, and an app can still call its own options.
declare const [action, layout]: [Action, Layout];
export const inferred: AccountsOptions = {
  twoFactor: { required: (user) => expectTypeOf(user).toEqualTypeOf<GenericUser>() },
  breeze: { user: (user) => ((user.extra = 1), user) },
  profile: { validate: (input, user) => ({ name: user.name === input.name ? undefined : 'no' }) },
  deletion: { delete: (user) => expectTypeOf(user).toEqualTypeOf<object>() },
  locale: (_, user) => user?.locale as string | undefined,
  mail: { ...mail, compose: (draft, { user }) => ({ ...draft, to: user.email as string }) },
  pages: { login: (page) => html`${page.data.username.name}${page.user?.name as string}` },
  actions: { login: action, logout: (context, next) => (context.user?.staff ? {} : next()) },
  layout,
};
void auth.attemptWhen({}, (user) => user.active === 1);
gates.add(({ user }) => void expectTypeOf(user).toEqualTypeOf<object>());
declare const [draft, mailContext, handler, context]: [Mail, MailContext, ActionHandler, ActionContext];
void mail.compose?.(draft, mailContext);
void handler.handle(context, async () => ({}));
if (typeof inferred.twoFactor === 'object') void inferred.twoFactor.required?.(anybody);

export const wrong: AccountsOptions[] = [
  // @ts-expect-error A user is an object.
  { twoFactor: { required: (user: string) => user === '' } },
  // @ts-expect-error The result is still checked.
  { twoFactor: { required: (user: User) => String(user.staff) } },
  // @ts-expect-error So are the other parameters.
  { profile: { validate: (_: number, user: User) => void isStaff(user) } },
];

// An app may take a callback's parameters from our options.
type Required = Parameters<NonNullable<import('../../src/accounts/index.js').TwoFactorOptions['required']>>;
type Compose = Parameters<NonNullable<import('../../src/accounts/index.js').MailOptions['compose']>>;
export const derived = (user: Required[0], context: Compose[1]) => [user.role, context.user.email];
