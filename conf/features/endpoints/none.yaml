# @package features
endpoints: null
