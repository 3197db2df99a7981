import { html, parts, type Html, type Page } from '../../contract.js';
import { oneLine } from './asker.js';

const { button, deviceName, hidden } = parts;

/** Its form only leads to the next page, so that nobody approves a device that they have not seen. */
export function codePage(page: Page<'deviceLogin'>): Html {
  const { t } = page;
  return html`<p>${t('deviceLogin.intro')}</p>
    <p class="caution">${t('deviceLogin.warning')}</p>
    <form method="get" action="${page.url('deviceLogin')}" class="user-code">
      ${page.field({ name: 'user_code', label: 'field.userCode', autocomplete: 'off' })}
      ${button(t('deviceLogin.submit'))}
    </form>`;
}

export function approvalPage(page: Page<'deviceApproval'>): Html {
  const { t, lang, data } = page;
  const { userCode, clientId, userAgent, ip, elsewhere, askedAt } = data.device;
  const unknown = t('deviceApproval.unknown');
  const note = (key: string) => html`<small>${t(key)}</small>`;
  // The device's own words never stand in a sentence of ours.
  const claimed = (text: string | null) =>
    text
      ? html`<code><bdi>${text}</bdi></code
          >${note('deviceApproval.unchecked')}`
      : unknown;
  const row = (name: string, value: Html | string) =>
    html`<dt>${t(`deviceApproval.${name}`)}</dt>
      <dd>${value}</dd>`;
  const minutes = Math.max(0, Math.floor((Date.now() - askedAt.getTime()) / 60_000));
  const when = minutes
    ? new Intl.RelativeTimeFormat(lang).format(-minutes, 'minute')
    : t('deviceApproval.justNow');
  const form = (submit: Html, method?: 'DELETE') =>
    page.form(page.url('deviceLogin'), html`${hidden('user_code', userCode)} ${submit}`, method);
  return html`<p>${t('deviceApproval.intro')}</p>
    <p class="shown-code">${userCode}</p>
    <dl class="asker">
      ${row('client', claimed(clientId))}
      ${row('kind', deviceName(page, userAgent) ?? claimed(oneLine(userAgent, 40)))}
      ${row('ip', html`${ip ?? unknown}${ip && elsewhere && note('deviceApproval.elsewhere')}`)}
      ${row('when', html`<time datetime="${askedAt.toISOString()}">${when}</time>`)}
      ${data.email && row('account', data.email)}
    </dl>
    <p class="caution">${t('deviceApproval.warning')}</p>
    ${form(button(t('deviceApproval.approve')))}
    ${form(button(t('deviceApproval.refuse'), 'danger'), 'DELETE')}`;
}

export const css = `
.user-code input, .shown-code { font: 600 1.4rem/1.5 ui-monospace, Menlo, Consolas, monospace; letter-spacing: 0.15em; color: var(--text); text-align: center; text-transform: uppercase; }
.shown-code { padding: 0.6rem; border-radius: var(--radius); background: var(--sunken); }
.asker { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 0.6rem 1rem; margin: 0 0 1.25rem; font-size: 0.9rem; }
.asker dt, .asker small { color: var(--muted); }
.asker dd { margin: 0; }
.asker small { display: block; font-size: 0.8rem; }
.asker code { display: block; width: fit-content; max-width: 100%; padding: 0 0.4rem; overflow: hidden; border: 1px dashed var(--control); border-radius: 0.3rem; font-size: 0.85rem; }
`;
