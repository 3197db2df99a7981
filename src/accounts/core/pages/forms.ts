import { attributes, html, type Html } from '../definition/html.js';
import type { FieldOptions, Page } from '../definition/page.js';

export const EMAIL_FIELD: FieldOptions = {
  name: 'email',
  label: 'field.email',
  inputMode: 'email',
  autocomplete: 'email',
};

export function usernameField({ username }: { username: string }): FieldOptions {
  const field = username === 'email' ? EMAIL_FIELD : { name: username, label: 'field.username' };
  return { ...field, autocomplete: 'username' };
}

export const CODE_FIELD: FieldOptions = {
  name: 'code',
  label: 'field.code',
  inputMode: 'numeric',
  autocomplete: 'one-time-code',
};

/** What a slot offers in place of the form above it, under an "or". */
export function otherWays({ t }: Page, slot: Html | undefined): Html | false {
  return (
    Boolean(slot?.toString().trim()) &&
    html`<div class="ways">
      <p class="or">${t('ways.or')}</p>
      ${slot}
    </div>`
  );
}

export function form(action: string, content: Html, method: string, csrfToken: string): Html {
  return html`<form method="post" action="${action}">
    ${method !== 'POST' && hidden('_method', method)} ${csrfToken && hidden('_token', csrfToken)} ${content}
  </form>`;
}

export function field({ t, values, errors }: Page, options: FieldOptions): Html {
  const { name, label, hint, type = 'text', autocomplete, inputMode, required = true, maxLength } = options;
  const error = errors[name]?.[0];
  const value = values[name] ?? options.value;
  const isBox = type === 'checkbox';
  const isName = inputMode !== undefined || ['username', 'off'].includes(autocomplete ?? '');
  const input = html`<input
    ${attributes({
      id: name,
      name,
      type,
      ...(isBox ? { checked: Boolean(value) } : { value }),
      autocomplete,
      inputmode: inputMode,
      maxlength: maxLength,
      ...(isName && { autocapitalize: 'none', spellcheck: 'false' }),
      required,
      autofocus: Object.keys(errors)[0] === name,
      'aria-invalid': error && 'true',
      'aria-describedby': error ? `${name}-error` : hint && `${name}-hint`,
    })}
  />`;
  const caption = html`<label for="${name}">${t(label)}</label>`;
  return html`<div class="${isBox ? 'check' : 'field'}">
    ${isBox ? [input, caption] : [caption, input]}
    ${error ? html`<p class="error" id="${name}-error">${error}</p>` : hint && html`<p class="hint" id="${name}-hint">${t(hint)}</p>`}
  </div>`;
}

export function hidden(name: string, value: string): Html {
  return html`<input type="hidden" name="${name}" value="${value}" />`;
}

export function button(text: string, kind: 'primary' | 'quiet' | 'danger' = 'primary'): Html {
  return html`<button type="submit" class="button ${kind}">${text}</button>`;
}

export function currentPassword(page: Page, name = 'password', label = 'field.password'): Html {
  return page.field({ name, label, type: 'password', autocomplete: 'current-password' });
}

export function newPassword(page: Page, min: number, label = 'field.newPassword'): Html[] {
  const secret = { type: 'password', autocomplete: 'new-password' };
  return [
    page.field({ ...secret, name: 'password', label, hint: page.t('field.passwordHint', { min }) }),
    page.field({ ...secret, name: 'password_confirmation', label: 'field.passwordConfirmation' }),
  ];
}

/** Tells a password manager whose password this is. It has no name, so it is not sent. */
export function passwordOwner(username: string): Html {
  return html`<input hidden autocomplete="username" value="${username}" />`;
}
