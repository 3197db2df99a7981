import { button } from '../../core/pages/forms.js';
import { attributes, html, type Html } from '../../core/definition/html.js';
import type { Page } from '../../core/definition/page.js';
import { MAX_NAME } from './passkey-name.js';
import type { PasskeyInfo } from './passkeys.js';

export const css = `
.rename { margin: 0.2rem 0 0; padding: 0; border: 0; }
.rename summary { font-size: 0.85rem; }
.rename form { display: flex; gap: 0.5rem; align-items: center; margin-top: 0.4rem; }
.rename .field { min-width: 0; margin: 0; }
.rename input { padding: 0.35rem 0.5rem; }
.list div:has(> .rename) { min-width: 0; }
.rename .button { width: auto; }
`;

const KEY = 'M12 12a4.5 4.5 0 1 1-9 0a4.5 4.5 0 1 1 9 0zM12 12h9.5M17.5 12v3.5M21.5 12v2.5';

/** Each use of a passkey: the path that takes its answer, and the path of its options. */
const PATHS = {
  add: ['passkeys', 'passkeyOptions'],
  login: ['passkeyLogin', 'passkeyLoginOptions'],
  confirm: ['passkeyConfirm', 'passkeyConfirmOptions'],
  challenge: ['passkeyChallenge', 'passkeyChallengeOptions'],
} as const;

/** It stays hidden unless the script runs in a browser that has passkeys. */
export function passkeyForm(page: Page, use: keyof typeof PATHS, content: Html, script: Html): Html {
  const [action, options] = PATHS[use];
  const data = attributes({
    'data-passkey': use,
    'data-options': page.url(options),
    'data-failed': page.t('error.passkey'),
    'data-cancelled': page.t('error.passkeyCancelled'),
    'data-exists': page.t('error.passkeyExists'),
  });
  return html`<div hidden ${data}>${page.form(page.url(action), content)}</div>
    ${script}`;
}

export function passkeysPage(page: Page<'passkeys'>, script: Html): Html {
  const { t, data } = page;
  const name = page.field({
    name: 'name',
    label: 'field.passkeyName',
    hint: 'field.passkeyNameHint',
    maxLength: MAX_NAME,
  });
  const rows = data.passkeys.map((passkey) => row(page, passkey));
  return html`<p>${t('passkeys.intro')}</p>
    ${data.caution && html`<p class="caution">${data.caution}</p>`}
    ${
      rows.length > 0 &&
      html`<ul class="list">
        ${rows}
      </ul>`
    }
    <section>
      <h2>${t('passkeys.addTitle')}</h2>
      <p data-no-passkeys>${t('passkeys.unsupported')}</p>
      ${passkeyForm(page, 'add', html`${name} ${button(t('passkeys.add'))}`, script)}
    </section>`;
}

function row(page: Page, { id, name, createdAt, lastUsedAt }: PasskeyInfo): Html {
  const { t, lang } = page;
  const day = (date: Date) => ({ date: date.toLocaleDateString(lang, { dateStyle: 'medium' }) });
  const used = lastUsedAt ? t('passkeys.used', day(lastUsedAt)) : t('passkeys.unused');
  const remove = html`<button type="submit" class="button danger" aria-describedby="passkey-${id}">
    ${t('passkeys.remove')}
  </button>`;
  const field = { type: 'text', name: 'name', value: name, maxlength: MAX_NAME, required: true };
  const rename = html`<div class="field">
      <input ${attributes({ ...field, 'aria-label': t('passkeys.rename') })} />
    </div>
    ${button(t('passkeys.save'), 'quiet')}`;
  return html`<li>
    <svg viewBox="0 0 24 24" aria-hidden="true"><path d="${KEY}" /></svg>
    <div>
      <strong id="passkey-${id}">${name}</strong>
      <p><span>${t('passkeys.added', day(createdAt))}</span><span>${used}</span></p>
      <details class="rename">
        <summary>${t('passkeys.rename')}</summary>
        ${page.form(page.url('passkeys', id), rename, 'PUT')}
      </details>
    </div>
    ${page.form(page.url('passkeys', id), remove, 'DELETE')}
  </li>`;
}
