export const en = {
  'activity.passwordResetSent': 'Password reset link sent',
  'login.forgot': 'Forgot your password?',
  'forgotPassword.title': 'Forgot your password?',
  'forgotPassword.intro': 'Enter your e-mail address, and we will send you a link to choose a new one.',
  'forgotPassword.submit': 'Send the link',
  'resetPassword.title': 'Choose a new password',
  'resetPassword.intro': 'This logs you out on every device.',
  'resetPassword.submit': 'Reset password',
  'notice.resetSent': 'If that address has an account, a link is on its way.',
  'notice.passwordReset': 'Your password has been reset. Log in with the new one.',
  'error.linkAddress': 'This link is for another address.',
  'mail.resetPassword.subject': 'Reset your password',
  'mail.resetPassword.body':
    'Somebody asked to reset the password of your {app} account. If it was not you, ignore this mail.',
  'mail.resetPassword.action': 'Choose a new password',
  'mail.passwordResetForced.subject': 'Please choose a new password',
  'mail.passwordResetForced.body':
    'To protect your {app} account, our staff have reset its password and logged you out on every device. Your old password no longer works. If this link has expired, ask for another on the login page.',
  'mail.passwordResetForced.action': 'Choose a new password',
  'linkUsed.passwordReset': 'The password of {email} is now the new one.',
};

export const ja: typeof en = {
  'activity.passwordResetSent': 'パスワード再設定リンクの送信',
  'login.forgot': 'パスワードをお忘れの方',
  'forgotPassword.title': 'パスワードをお忘れの方',
  'forgotPassword.intro': 'メールアドレスを入力してください。再設定用のリンクをお送りします。',
  'forgotPassword.submit': 'リンクを送信',
  'resetPassword.title': 'パスワードの再設定',
  'resetPassword.intro': '再設定すると、すべての端末からログアウトします。',
  'resetPassword.submit': 'パスワードを再設定',
  'notice.resetSent': 'ご登録のあるアドレスであれば、リンクをお送りします。',
  'notice.passwordReset': 'パスワードを再設定しました。新しいパスワードでログインしてください。',
  'error.linkAddress': 'このリンクは別のアドレス用です。',
  'mail.resetPassword.subject': 'パスワードの再設定',
  'mail.resetPassword.body':
    '{app}のパスワード再設定を受け付けました。お心当たりがない場合は、このメールを破棄してください。',
  'mail.resetPassword.action': 'パスワードを再設定する',
  'mail.passwordResetForced.subject': '新しいパスワードを設定してください',
  'mail.passwordResetForced.body':
    '{app}のアカウントを保護するため、スタッフがパスワードを無効にし、すべての端末からログアウトしました。これまでのパスワードは使えません。リンクの有効期限が切れた場合は、ログイン画面から再設定をお申し込みください。',
  'mail.passwordResetForced.action': 'パスワードを再設定する',
  'linkUsed.passwordReset': '{email} のパスワードを再設定しました。',
};
