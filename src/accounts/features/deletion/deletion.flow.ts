import { Injectable } from '@nestjs/common';
import type { Reply } from '../../core/definition/action.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { button } from '../../core/pages/forms.js';
import { html, type Html } from '../../core/definition/html.js';
import { view, type Page } from '../../core/definition/page.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AccountsException } from '../../core/definition/errors.js';
import { AccountDeletion } from './account-deletion.js';

@Injectable()
export class DeletionFlow {
  constructor(
    private readonly users: AccountUsers,
    private readonly deletion: AccountDeletion,
  ) {}

  async show({ user }: UserContext): Promise<Reply> {
    return { view: view('deleteAccount', deletePage, { username: await this.users.usernameOf(user) }) };
  }

  async deleteAccount({ user, request, input, url }: UserContext): Promise<Reply> {
    // Other routes also take a bare POST, but a front end that posts to /user means to save something.
    if (request.method !== 'DELETE' && !input._method)
      throw new AccountsException('method_not_allowed', 'This path takes DELETE only.');
    await this.deletion.delete(user);
    return { status: 204, redirect: url('login'), notice: 'notice.accountDeleted' };
  }
}

export const deletionRoutes = routesOf(DeletionFlow, {
  show: {
    method: 'GET',
    path: 'deleteAccount',
    access: 'confirmed',
    pageOnly: true,
    summary: 'Ask before deleting the account',
  },
  deleteAccount: {
    method: 'DELETE',
    path: 'user',
    access: 'confirmed',
    changesCredential: true,
    form: 'show',
    summary: 'Delete the account',
    answers: { 204: null },
    // The app's own `delete` may refuse.
    errors: ['validation_failed'],
  },
});

function deletePage(page: Page<'deleteAccount'>): Html {
  const { t, data } = page;
  return html`<p>${t('deleteAccount.intro', data)}</p>
    ${page.form(page.url('user'), button(t('deleteAccount.submit'), 'danger'), 'DELETE')}
    <p class="aside"><a href="${page.homeUrl}">${t('deleteAccount.keep')}</a></p>`;
}
