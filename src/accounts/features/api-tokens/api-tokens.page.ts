import type { AccessToken } from '../../../index.js';
import { button } from '../../core/pages/forms.js';
import { attributes, html, type Html } from '../../core/definition/html.js';
import type { FieldOptions, Page } from '../../core/definition/page.js';
import { paged } from '../../core/pages/paging.js';

export const NAME_FIELD: FieldOptions = {
  name: 'name',
  label: 'field.tokenName',
  hint: 'apiTokens.nameHint',
  maxLength: 100,
};

export const css = `
.token { display: block; margin-top: 0.5rem; padding: 0.6rem 0.8rem; border-radius: var(--radius); background: var(--card); user-select: all; }
.abilities { margin: 1rem 0; padding: 0; border: 0; }
.abilities legend { padding: 0; font-size: 0.9rem; font-weight: 600; }
.abilities .check { margin: 0.6rem 0 0; }
`;

export function apiTokensPage(page: Page<'apiTokens'>): Html {
  const { t, data } = page;
  const fields = html`${page.field(NAME_FIELD)} ${data.abilities.length > 0 && choices(page)}
  ${button(t('apiTokens.submit'))}`;
  return html`<p>${t('apiTokens.intro')}</p>
    ${data.plainText && html`<p class="notice" role="status">${t('apiTokens.fresh')} <code class="token">${data.plainText}</code></p>`}
    ${data.tokens.length > 0 && paged(page, data.part, data.tokens, (token) => row(page, token))}
    <section>
      <h2>${t('apiTokens.new')}</h2>
      ${page.form(page.url('apiTokens'), fields)}
    </section>`;
}

function choices({ t, data }: Page<'apiTokens'>): Html {
  const boxes = data.abilities.map(({ name, label, chosen }) => {
    const box = attributes({ type: 'checkbox', name: 'abilities', value: name, checked: chosen });
    return html`<label class="check"><input ${box} />${t(label)}</label>`;
  });
  return html`<fieldset class="abilities">
    <legend>${t('apiTokens.abilities')}</legend>
    ${boxes}
  </fieldset>`;
}

function row(page: Page<'apiTokens'>, { id, name, abilities, lastUsedAt, expiresAt }: AccessToken): Html {
  const { t, lang, data } = page;
  const on = (date: Date) => ({ date: new Intl.DateTimeFormat(lang, { dateStyle: 'medium' }).format(date) });
  const labelOf = (ability: string) =>
    t(data.abilities.find((one) => one.name === ability)?.label ?? ability);
  const details = [
    abilities
      .filter((ability) => ability !== '*')
      .map(labelOf)
      .join(', '),
    lastUsedAt ? t('apiTokens.lastUsed', on(lastUsedAt)) : t('apiTokens.neverUsed'),
    expiresAt && t('apiTokens.expires', on(expiresAt)),
  ];
  const revoke = html`<button type="submit" class="button danger" aria-describedby="token-${id}">
    ${t('apiTokens.revoke')}
  </button>`;
  return html`<li>
    <div id="token-${id}">
      <strong>${name}</strong>
      <p>${details.map((detail) => detail && html`<span>${detail}</span>`)}</p>
    </div>
    ${page.form(page.url('apiTokens', id), revoke, 'DELETE')}
  </li>`;
}
