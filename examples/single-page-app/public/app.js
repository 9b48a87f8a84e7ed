// With a bundler: import { UserManager } from 'oidc-client-ts'
const auth = new oidc.UserManager({
  authority: 'http://localhost:8098',
  client_id: 'notes',
  redirect_uri: 'http://localhost:3000/',
  post_logout_redirect_uri: 'http://localhost:3000/',
})
const [button, output] = document.querySelectorAll('button, pre')

// The sign-in page sends the user back here, with a code in the URL.
if (new URLSearchParams(location.search).has('state')) {
  await auth.signinCallback().catch((error) => output.append(error.message))
  history.replaceState(null, '', '/')
}

const user = await auth.getUser()
if (user && !user.expired) {
  const response = await fetch('/api/hello', { headers: { authorization: `Bearer ${user.access_token}` } })
  output.textContent = JSON.stringify(await response.json(), null, 2)
  button.textContent = 'Sign out'
  button.onclick = () => auth.signoutRedirect()
} else {
  button.onclick = () => auth.signinRedirect().catch((error) => output.append(error.message))
}
button.hidden = false
