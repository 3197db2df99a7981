import type { HttpException } from '@nestjs/common';
import type { ActionContext, Reply } from '../../core/definition/action.js';
import { button, hidden } from '../../core/pages/forms.js';
import { attributes, html, type Html } from '../../core/definition/html.js';
import { backToLogin } from '../../core/pages/message.pages.js';
import { view, type Page } from '../../core/definition/page.js';
import { paged } from '../../core/pages/paging.js';
import type { IdentityInfo } from './identities.js';
import { codeOf } from './refusal.js';

const CHAIN =
  'M10 14a4 4 0 0 0 5.7 0l3.5-3.5a4 4 0 0 0-5.7-5.7l-1 1M14 10a4 4 0 0 0-5.7 0l-3.5 3.5a4 4 0 0 0 5.7 5.7l1-1';

export const css = `.providers { display: flex; flex-wrap: wrap; gap: 0 0.75rem; }
.providers .button { flex: 1 1 30%; width: auto; padding-inline: 0.5rem; white-space: nowrap; }
.providers:has(> :nth-child(4):last-child) .button { flex-basis: 45%; }
`;

/** One provider gets a whole sentence. Several share rows and show their names, so that the page stays short. */
export function providerButtons(
  { t }: Page,
  text: string,
  links: { label: string; url: string; carries?: boolean }[],
): Html | false {
  const buttons = links.map(({ label, url, carries }) => {
    const sentence = t(text, { provider: label });
    const isAlone = links.length === 1;
    const rest = attributes({ 'aria-label': !isAlone && sentence, 'data-carries': carries });
    return html`<a class="button quiet" href="${url}" data-turbo="false" ${rest}
      >${isAlone ? sentence : label}</a
    >`;
  });
  return links.length > 1 ? html`<div class="providers">${buttons}</div>` : (buttons[0] ?? false);
}

/** Says what failed, also for a 5xx. `error` is one that `codeOf` knows. */
export function failure({ t, wantsJson }: ActionContext, error: unknown, backUrl: string): Reply {
  if (wantsJson) throw error;
  const code = codeOf(error)!;
  const data = { code, message: t(`error.${code}`), backUrl };
  return { status: (error as HttpException).getStatus(), view: view('identityFailed', failedPage, data) };
}

function failedPage({ t, data }: Page<'identityFailed'>): Html {
  return html`<p>${data.message}</p>
    <a class="button primary" href="${data.backUrl}">${t('identityFailed.back')}</a>`;
}

export function mailedPage(page: Page<'identityMailed'>): Html {
  return html`<p>${page.t('identityMailed.intro', page.data)}</p>
    ${backToLogin(page)}`;
}

export function signUpPage(page: Page<'identitySignUp'>): Html {
  const { provider, email, token, fields } = page.data;
  const content = html`${token && hidden('token', token)} ${fields.map((field) => page.field(field))}
  ${button(page.t('register.submit'))}`;
  return html`<p>${page.t('identitySignUp.intro', { provider, email })}</p>
    ${page.form(page.url('identitySignUp'), content)} ${backToLogin(page)}`;
}

export function identitiesPage(page: Page<'identities'>): Html {
  const { t, data } = page;
  return html`<p>${t('identities.intro')}</p>
    ${data.caution && html`<p class="caution">${data.caution}</p>`}
    ${data.identities.length > 0 && paged(page, data.part, data.identities, (identity) => row(page, identity))}
    <section>
      <h2>${t('identities.linkTitle')}</h2>
      ${providerButtons(page, 'identities.link', data.providers)}
    </section>`;
}

function row(page: Page, { id, label, email, linkedAt }: IdentityInfo): Html {
  const { t, lang } = page;
  const date = linkedAt.toLocaleDateString(lang, { dateStyle: 'medium' });
  const unlink = html`<button type="submit" class="button danger" aria-describedby="identity-${id}">
    ${t('identities.unlink')}
  </button>`;
  return html`<li>
    <svg viewBox="0 0 24 24" aria-hidden="true"><path d="${CHAIN}" /></svg>
    <div id="identity-${id}">
      <strong>${label}</strong>
      <p>${email && html`<span>${email}</span>`}<span>${t('identities.linked', { date })}</span></p>
    </div>
    ${page.form(page.url('identities', id), unlink, 'DELETE')}
  </li>`;
}
