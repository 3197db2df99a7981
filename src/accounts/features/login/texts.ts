export const en = {
  'login.submit': 'Log in',
  'notice.loginEnded': 'Your session timed out, or was ended from another device. Please log in again.',
  'error.credentials': 'These details do not match an account.',
  'backToApp.title': 'Go back to the app',
  'backToApp.intro': 'You can close this page, and log in from the app.',
};

export const ja: typeof en = {
  'login.submit': 'ログイン',
  'notice.loginEnded':
    'ログインの有効期限が切れたか、ほかの端末からログアウトされました。もう一度ログインしてください。',
  'error.credentials': '入力内容に一致するアカウントがありません。',
  'backToApp.title': 'アプリに戻ってください',
  'backToApp.intro': 'このページを閉じて、アプリからログインしてください。',
};
