import { Injectable } from '@nestjs/common';
import { Keyring } from '../../../index.js';
import { AccountUsers } from '../users/account-users.js';
import { AccountsException } from '../definition/errors.js';
import { openJson, sealJson } from '../records/sealed-json.js';
import type { ActionContext } from '../definition/action.js';
import { Confirmation } from '../logins/confirmation.js';
import { isUntouched } from '../pages/form-origins.js';
import { FormPages } from '../urls/form-pages.js';
import { readLists, VALUES_LOST, withoutSecrets } from './input.js';
import type { Route } from '../definition/route.js';

const OURS = { cookie: 'unsent_form', purpose: 'unsent-form-v1' };
/** Earlier releases keep only the profile's form, and name no page. */
const EARLIER = { cookie: 'profile_form', purpose: 'profile-form-v1' };
const LIFETIME = 15 * 60_000;
/** A proxy may allow all of a response's headers only 4 kB. */
const MAX_LENGTH = 3000;

type Kept = [account: string, values: Record<string, string>, page?: string];

/** Keeps a form while its user is away to confirm their identity. Its page then shows it, and says that it is not sent yet. */
@Injectable()
export class UnsentForms {
  constructor(
    private readonly users: AccountUsers,
    private readonly confirmation: Confirmation,
    private readonly formPages: FormPages,
    private readonly keys: Keyring,
  ) {}

  async keepIfDetoured(error: unknown, route: Route, { user, input, request }: ActionContext): Promise<void> {
    const isAsked = error instanceof AccountsException && error.code === 'password_confirmation_required';
    if (!isAsked || error.getStatus() !== 302 || !user || !route.form || route.method === 'GET') return;
    const page = this.formPages.pageOf(route);
    const seal = (values: Kept[1]) =>
      sealJson(this.keys, OURS.purpose, [this.users.guard.accountId(user), values, page] satisfies Kept);
    const sent = Object.entries(withoutSecrets({ ...readLists(request.body), ...input }));
    const whole = seal(
      Object.fromEntries(
        sent.filter(([name, value]) => name !== '_token' && !isUntouched(input, name, value)),
      ),
    );
    // The form of one row of a list must not fill the page's main form.
    const sealed = route.param || whole.length > MAX_LENGTH ? seal({ [VALUES_LOST]: '1' }) : whole;
    request.setOwnCookie(OURS.cookie, sealed, Date.now() + LIFETIME);
    if (!request.header('referer')) await request.saveIntended(page);
  }

  /** Gives the values once, on the form's own page, after the confirmation. */
  async take(route: Route, { user, request, wantsJson, url }: ActionContext): Promise<Kept[1] | undefined> {
    if (!user || wantsJson || route.method !== 'GET') return undefined;
    for (const { cookie, purpose } of [OURS, EARLIER]) {
      const [account, values, page] = openJson<Kept>(this.keys, purpose, request.ownCookie(cookie)) ?? [];
      const isHere = page ? page === url(route.path) : (route.path as string) === 'profile';
      if (!values || !isHere || !(await this.confirmation.isConfirmed(user))) continue;
      request.clearOwnCookie(cookie);
      if (account === this.users.guard.accountId(user)) return values;
    }
    return undefined;
  }
}
